import { DECIMALS, formatDecimal, parseDecimal } from '../core/book/decimal.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import { KEPT_TRADES, type Trade } from '../core/market/trades.js';
import { limitsFor } from '../core/freshness/limits.js';
import type { WeightBudget } from '../ingest/transport/weight-budget.js';
import type { BinanceVenue } from '../exchanges/binance/venues.js';
import { isRecord, tryParseJson } from '../util/json.js';
import type { Books } from './books.js';
import { unavailable } from './errors.js';
import { CACHE_MS, type Forwarder } from './forwarder.js';
import { familyOf } from './family.js';
import { tradesWeight } from './weights.js';

/** How long a symbol that seldom trades may go without one before Binance is asked whether its stream has stopped. */
const QUIET_MS = 10_000;
/** A symbol with so many trades in that time is asked about within `--max-lag`. */
const BUSY_TRADES = 10;
const VALUE_DECIMALS = 8;
const VALUE_UNIT = 10n ** BigInt(VALUE_DECIMALS);
const ONE = 10n ** BigInt(DECIMALS);

interface Row {
  id: number;
  time: number;
  json: string;
}

/** A symbol's latest trades, with none missing between them. */
interface Run {
  rows: Row[];
  /** The last moment, on Binance's clock, at which the last row was known to be the latest trade. */
  asOf: number;
  /** Binance has no earlier ones to give. */
  isAll: boolean;
  /** The last row came over REST, so the stream's next trade may not be the one that follows it. */
  endsInFetched: boolean;
}

export interface RecentTradesOptions {
  row: BinanceVenue;
  market: Market;
  books: Books;
  forwarder: Forwarder;
  budget: WeightBudget;
  maxLagMs: number;
}

/** The rows of `/trades`: those of a book's stream, behind those that Binance gave when the stream's were too few. */
export class RecentTrades {
  private readonly runs = new WeakMap<MarketBook, Run>();

  constructor(private readonly options: RecentTradesOptions) {
    const { market } = options;
    market.listen('onTrade', (entry, trade) => this.take(entry, trade));
    market.listen('onTradeGap', (entry) => this.runs.has(entry) && this.runs.set(entry, emptyRun()));
    market.listen('onStatus', (entry) => {
      const run = this.runs.get(entry);
      // Only the next trade will show whether some were lost with a connection.
      if (run) run.asOf = -Infinity;
    });
  }

  /** The reply, and whether Binance had to be asked for it. Throws an `HttpError`. */
  async get(symbol: string, limit: number): Promise<{ json: string; isForwarded: boolean }> {
    const entry = await this.options.books.get(symbol, 1);
    const run = this.runOf(entry);
    const isForwarded = !entry.live || !this.isCurrent(run) || (run.rows.length < limit && !run.isAll);
    const rows = isForwarded ? await this.fetch(symbol, entry) : run.rows;
    return {
      json: `[${rows
        .slice(-limit)
        .map(({ json }) => json)
        .join()}]`,
      isForwarded,
    };
  }

  private isCurrent({ rows, asOf }: Run): boolean {
    const { budget, maxLagMs } = this.options;
    const now = budget.exchangeTime;
    const isBusy = now - (rows.at(-BUSY_TRADES)?.time ?? -Infinity) < QUIET_MS;
    // Binance's clock may have been set back.
    return Math.abs(now - asOf) <= Math.min(QUIET_MS, isBusy ? limitsFor(maxLagMs).leaseMs : Infinity);
  }

  private runOf(entry: MarketBook): Run {
    let run = this.runs.get(entry);
    if (run) return run;
    const isUnbroken = entry.trades.gaps === 0 && entry.resyncs.size === 0;
    const rows = isUnbroken ? entry.trades.newest(KEPT_TRADES).map((trade) => this.rowOf(entry, trade)) : [];
    this.runs.set(entry, (run = { ...emptyRun(), rows, asOf: rows.at(-1)?.time ?? -Infinity }));
    return run;
  }

  private take(entry: MarketBook, trade: Trade): void {
    let run = this.runs.get(entry);
    if (!run) return;
    const lastId = run.rows.at(-1)?.id ?? -1;
    if (trade.id <= lastId) return;
    if (run.endsInFetched && trade.id !== lastId + 1) this.runs.set(entry, (run = emptyRun()));
    run.endsInFetched = false;
    run.asOf = Math.max(run.asOf, trade.time);
    if (run.rows.push(this.rowOf(entry, trade)) > 1.25 * KEPT_TRADES) run.rows = run.rows.slice(-KEPT_TRADES);
  }

  private async fetch(symbol: string, entry: MarketBook): Promise<Row[]> {
    const { row, forwarder, budget } = this.options;
    const asOf = budget.exchangeTime - CACHE_MS;
    const body = await forwarder.get('/trades', { symbol, limit: String(KEPT_TRADES) }, tradesWeight(row));
    const fetched = readRows(body);
    const run = this.runOf(entry);
    const lastId = fetched.at(-1)?.id ?? -1;
    const later = run.rows.filter(({ id }) => id > lastId);
    // REST may be so far behind the stream that there are trades between the two.
    if (later.length > 0 && run.rows[0].id > lastId + 1) return fetched;
    this.runs.set(entry, {
      rows: [...fetched, ...later],
      asOf: Math.max(run.asOf, asOf),
      isAll: fetched.length < KEPT_TRADES,
      endsInFetched: later.length === 0 || run.endsInFetched,
    });
    return [...fetched, ...later];
  }

  private rowOf({ instrument }: MarketBook, { id, time, isBuy, level }: Trade): Row {
    const family = familyOf(this.options.row);
    const [price, qty] = [level.price(0), level.qty(0)];
    const contractSize = parseDecimal(instrument?.contractSize ?? '') ?? 0n;
    const value =
      family === 'coinm'
        ? `"baseQty":"${valueText(price > 0n ? (qty * contractSize) / price : 0n)}"`
        : `"quoteQty":"${valueText((qty * price) / ONE)}"`;
    const rest = `"time":${time},"isBuyerMaker":${!isBuy}${family === 'spot' ? ',"isBestMatch":true' : ''}`;
    return {
      id,
      time,
      json: `{"id":${id},"price":"${level.priceText(0)}","qty":"${level.qtyText(0)}",${value},${rest}}`,
    };
  }
}

function emptyRun(): Run {
  return { rows: [], asOf: -Infinity, isAll: false, endsInFetched: false };
}

function valueText(value: bigint): string {
  return formatDecimal((value * VALUE_UNIT) / ONE, VALUE_DECIMALS);
}

function readRows(body: Buffer): Row[] {
  const list = tryParseJson(body.toString());
  if (!Array.isArray(list)) throw unreadable();
  return list.map((row: unknown) => {
    if (!isRecord(row) || typeof row.id !== 'number' || typeof row.time !== 'number') throw unreadable();
    return { id: row.id, time: row.time, json: JSON.stringify(row) };
  });
}

function unreadable(): Error {
  return unavailable("Binance's reply is not a list of trades");
}
