-- One-second candles from exported trades. Stop the first command with Ctrl-C after a few seconds.
--
--   depthgate --demo --no-stdout --record data
--   depthgate export data --table trades --out trades.parquet
--   duckdb < candles.sql
SELECT
  symbol,
  date_trunc('second', make_timestamp(timestamp)) AS second,
  first(price ORDER BY file_row_number) AS open,
  max(price) AS high,
  min(price) AS low,
  last(price ORDER BY file_row_number) AS close,
  sum(amount) AS volume,
  -- Two exact decimals of 16 places have too long a product.
  sum(price::DOUBLE * amount) / sum(amount) AS vwap
FROM read_parquet('trades.parquet', file_row_number = true)
GROUP BY ALL
ORDER BY ALL;
