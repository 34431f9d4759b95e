// A time with no fault, in which the gateway must give up nothing.

const POLL_INTERVAL_MS = 20;

/** A connection with no streams only reads a listing, and may close. */
const carriersOf = (exchanges) =>
  exchanges.flatMap(({ stats }, index) =>
    stats.connections.filter(({ streams }) => streams.length > 0).map(({ id }) => `${index} ${id}`),
  );

/**
 * Injects nothing for `ms`, and tells the judge of a gap in trades or a replaced connection of `exchanges`. The judge
 * hears of outages by itself. A gateway whose connections reach their maximum age in that time has no `exchanges`.
 */
export async function judgeCalm({ judge, outages, exchanges = [] }, symbols, ms, { sleep }) {
  const startedAt = performance.now();
  const countOutages = () => symbols.reduce((sum, symbol) => sum + outages.books.get(symbol).outages, 0);
  const countGaps = () => outages.client.counts.gap ?? 0;
  const before = { outages: countOutages(), gaps: countGaps(), carriers: carriersOf(exchanges) };
  let downMs = 0;
  for (let last = startedAt; last - startedAt < ms;) {
    await sleep(POLL_INTERVAL_MS);
    const now = performance.now();
    downMs += (now - last) * symbols.filter((symbol) => !outages.isLive(symbol)).length;
    last = now;
  }
  const carriers = carriersOf(exchanges);
  const replaced = before.carriers.filter((id) => !carriers.includes(id)).length;
  const gaps = countGaps() - before.gaps;
  if (!judge.availability.wasHeldUp(startedAt)) {
    if (gaps > 0) judge.object(`Gaps in trades with no fault: ${gaps}`);
    if (replaced > 0) judge.object(`Connections replaced with no fault: ${replaced}`);
  }
  return { ms, downMs, outages: countOutages() - before.outages, gaps, replaced };
}
