/**
 * Rebuilds books from rows of `incremental_book_L2` by Tardis's rules, with no code of the gateway's. Yields a book
 * after each message. Its sides map each price, as a number, to the text of its price and amount.
 */
export function* rebuild(rows) {
  const books = {};
  for (const [
    i,
    { symbol, timestamp, local_timestamp, is_snapshot, side, price, amount },
  ] of rows.entries()) {
    const isSnapshot = String(is_snapshot) === 'true';
    if (isSnapshot && !books[symbol]?.isSnapshot) books[symbol] = { symbol, bid: new Map(), ask: new Map() };
    const book = Object.assign(books[symbol], { isSnapshot, timestamp: Number(timestamp) });
    if (Number(amount) === 0) book[side].delete(Number(price));
    else book[side].set(Number(price), [price, amount]);
    if (rows[i + 1]?.local_timestamp !== local_timestamp || rows[i + 1].symbol !== symbol) yield book;
  }
}

/** The best bid, its amount, the best ask and its amount. */
export function topOf({ bid, ask }) {
  return [...bid.get(Math.max(...bid.keys())), ...ask.get(Math.min(...ask.keys()))];
}
