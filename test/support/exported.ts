const BETTER = { bid: Math.max, ask: Math.min };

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
    if (isSnapshot && !books[symbol]?.isSnapshot)
      books[symbol] = { symbol, bid: new Map(), ask: new Map(), best: {} };
    const book = Object.assign(books[symbol], { isSnapshot, timestamp: Number(timestamp) });
    const level = Number(price);
    if (Number(amount) > 0) book[side].set(level, [price, amount]);
    else book[side].delete(level);
    book.best[side] = BETTER[side](book.best[side] ?? level, level);
    if (rows[i + 1]?.local_timestamp !== local_timestamp || rows[i + 1].symbol !== symbol) yield book;
  }
}

/** The best bid, its amount, the best ask and its amount. */
export function topOf(book) {
  return ['bid', 'ask'].flatMap((side) => {
    // No level is better than `best`, so a side is searched only when it has none there.
    if (!book[side].has(book.best[side])) book.best[side] = BETTER[side](...book[side].keys());
    return book[side].get(book.best[side]);
  });
}
