import { isRecord, tryParseJson } from '../../util/json.js';

export interface Candle {
  openTime: number;
  closeTime: number;
  /** Of two states of one candle, the later has more. */
  trades: number;
  isClosed: boolean;
  /** REST gave it well after it had closed, so nothing that the stream says can change it. */
  isConfirmed?: boolean;
  /** Its row of `/klines`, in Binance's own digits. */
  json: string;
}

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const SHORTEST_MONTH_MS = 28 * UNIT_MS.d;

/** The source of a pattern for every interval. */
export const INTERVAL = '(?:1s|(?:1|3|5|15|30)m|(?:1|2|4|6|8|12)h|[13]d|1w|1M)';

/** The least time that a candle covers. */
export function lengthOf(interval: string): number {
  return interval === '1M' ? SHORTEST_MONTH_MS : Number.parseInt(interval) * UNIT_MS[interval.slice(-1)];
}

/** The candles of a reply of `/klines`. Only one that another follows is known to be closed. */
export function readRows(text: string): Candle[] | undefined {
  const rows = tryParseJson(text);
  if (!Array.isArray(rows)) return undefined;
  const candles = rows.map((row, i) => (Array.isArray(row) ? candleOf(row, i < rows.length - 1) : undefined));
  return candles.every((candle) => candle !== undefined) ? candles : undefined;
}

/** The candle of a stream's event, and the time of that. */
export function readEvent(payload: string): { candle: Candle; time: number } | undefined {
  const event = tryParseJson(payload);
  if (!isRecord(event) || !isRecord(event.k) || typeof event.E !== 'number') return undefined;
  const { t, o, h, l, c, v, T, q, n, V, Q, x } = event.k;
  if (![o, h, l, c, v, q, V, Q].every((value) => typeof value === 'string')) return undefined;
  const candle = candleOf([t, o, h, l, c, v, T, q, n, V, Q, '0'], x === true);
  return candle && { candle, time: event.E };
}

function candleOf(row: unknown[], isClosed: boolean): Candle | undefined {
  const { 0: openTime, 6: closeTime, 8: trades } = row;
  if (typeof openTime !== 'number' || typeof closeTime !== 'number' || typeof trades !== 'number')
    return undefined;
  return { openTime, closeTime, trades, isClosed, json: JSON.stringify(row) };
}
