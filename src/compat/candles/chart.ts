import type { Candle } from './candle.js';

/** More than a stream brings while one request is under way. */
const KEPT_EVENTS = 32;

/** The parameters of `/klines` that choose its rows. */
export interface Span {
  limit: number;
  startTime: number | undefined;
  endTime: number | undefined;
}

/**
 * The latest candles of one symbol and interval, with none missing and all but the last final. REST and the stream
 * may bring them in any order. None is ever made up, not even for a time without trades.
 */
export class Chart {
  /** How many it keeps. 0 until it is seeded. */
  size = 0;
  /** The stream has gone on to a candle that does not follow a final one of ours. */
  hasGap = false;
  private candles: Candle[] = [];
  /** Binance has no earlier ones. */
  private isAll = false;
  /** The stream's last word on its latest candles, as a reply that is under way may be older. */
  private readonly streamed = new Map<number, Candle>();

  get last(): Candle | undefined {
    return this.candles.at(-1);
  }

  /** When the first candle that ends after `time` does. */
  nextClose(time: number): number {
    const { candles } = this;
    const next = candles.findLastIndex(({ closeTime }) => closeTime <= time) + 1;
    return candles.at(next)?.closeTime ?? Infinity;
  }

  takeEvent(candle: Candle): void {
    const { streamed } = this;
    streamed.set(candle.openTime, laterOf(streamed.get(candle.openTime), candle));
    if (streamed.size > KEPT_EVENTS) streamed.delete(Math.min(...streamed.keys()));
    this.apply(candle);
  }

  /** `fetched` is the reply to a request for the latest `limit`. */
  takeReply(fetched: Candle[], limit: number): void {
    const { candles, last } = this;
    const from = fetched.at(0)?.openTime ?? Infinity;
    const isJoined = last !== undefined && from <= last.openTime;
    const merged = new Map(isJoined ? candles.map((candle) => [candle.openTime, candle]) : []);
    for (const candle of fetched) merged.set(candle.openTime, laterOf(merged.get(candle.openTime), candle));
    this.candles = [...merged.values()].sort((a, b) => a.openTime - b.openTime);
    this.isAll = fetched.length < limit || (isJoined && this.isAll);
    this.size = isJoined ? Math.max(this.size, limit) : limit;
    this.hasGap = false;
    for (const candle of this.streamed.values()) this.apply(candle);
    this.trim();
  }

  /** All that Binance would choose from, or `undefined` if some of its choice may be older than those that are kept. */
  within({ limit, startTime, endTime = Infinity }: Span): Candle[] | undefined {
    const { candles, isAll } = this;
    const found = candles.filter(({ openTime }) => openTime >= (startTime ?? 0) && openTime <= endTime);
    const isCovered =
      startTime === undefined ? found.length >= limit : startTime >= (candles.at(0)?.openTime ?? Infinity);
    return isCovered || isAll ? found : undefined;
  }

  private apply(candle: Candle): void {
    const { candles, last } = this;
    if (last && candle.openTime <= last.openTime) {
      const at = candles.findLastIndex(({ openTime }) => openTime === candle.openTime);
      if (at >= 0) candles[at] = laterOf(candles[at], candle);
    } else if (last?.isClosed && candle.openTime === last.closeTime + 1) {
      candles.push(candle);
      this.trim();
    } else {
      this.hasGap = true;
    }
  }

  private trim(): void {
    const excess = this.candles.length - this.size;
    if (excess <= 0) return;
    this.candles.splice(0, excess);
    this.isAll = false;
  }
}

function laterOf(known: Candle | undefined, next: Candle): Candle {
  if (!known || next.isConfirmed) return next;
  if (known.isConfirmed) return known;
  const isKnownLater =
    known.trades === next.trades ? known.isClosed && !next.isClosed : known.trades > next.trades;
  return isKnownLater ? known : next;
}
