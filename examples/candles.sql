-- One-second candles from exported trades. README.md shows how to make trades.parquet.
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
