// Whether a subscriber gets every trade once and in order, or a gap in its place.

/** However an exchange writes a trade's id, it ends in the tape's number. */
const ID_DIGITS = 10;
/** Lost trades may be fetched for 5 s, and a new connection may have to come first. */
const ACCOUNTED_WITHIN_MS = 20_000;
const TRADE_EVERY_MS = 1000;

export const numberOf = (trade) => Number(trade.id.slice(-ID_DIGITS));

/** Follows the trades and gaps of one feed connection. */
export class TradeOrder {
  #books = new Map();

  constructor(marketOf, report) {
    this.marketOf = marketOf;
    this.report = report;
  }

  trade(symbol, id) {
    const { lastId, missed } = this.#books.get(symbol) ?? {};
    const skipped = this.marketOf(symbol).tape.from(lastId + 1, id - lastId - 1).length;
    // Without a last id, or after a gap of unknown size, any later id will do.
    if (id <= lastId || Math.abs(skipped - missed) > 0)
      this.report(`Trade ${id} of ${symbol} came after ${lastId}, and gaps of ${missed}`);
    this.#books.set(symbol, { lastId: id, missed: 0 });
  }

  gap(symbol, missed) {
    if (this.#books.has(symbol)) this.#books.get(symbol).missed += missed ?? NaN;
  }
}

/**
 * A loss shows only with the next trade. So this makes each market trade until one of its new trades has been served,
 * at which `TradeOrder` judges all the earlier ones. Before a run, it gives each book the id to count from.
 */
export async function settleTrades(judge, symbols, { sleep }, withinMs = ACCOUNTED_WITHIN_MS) {
  const nextIds = new Map(symbols.map((symbol) => [symbol, judge.marketOf(symbol).tape.lastId + 1]));
  const waiting = () =>
    symbols.filter((symbol) => !judge.hasReached('feed trade', symbol, nextIds.get(symbol)));
  const deadline = performance.now() + withinMs;
  let tradeAt = 0;
  while (waiting().length > 0 && performance.now() < deadline) {
    if (performance.now() > tradeAt) {
      tradeAt = performance.now() + TRADE_EVERY_MS;
      for (const symbol of waiting()) judge.marketOf(symbol).shift(1);
    }
    await sleep(20);
  }
  for (const symbol of waiting())
    judge.object(`No trade of ${symbol} from ${nextIds.get(symbol)} on was served within ${withinMs} ms`);
}
