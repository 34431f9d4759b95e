import { bare } from './venues.js';
import { untilCurrent } from './watch.js';

export const booksOf = ({ busy, jumpy, halting, quiet }) => [...new Set([...busy, jumpy, halting, quiet])];

/** The ways in which a fault makes sure that it has struck. `outages` is a `watchOutages`, and `apart` a `keepApart`. */
export function faultMakers({ exchange, judge, outages, books, apart, isEdge = false, lines = 1 }) {
  const { faults, stats } = exchange;
  const ticking = [...new Set([...books.busy, books.jumpy])];
  const openIds = () => stats.connections.map(({ id }) => id);

  /** Arms a fault, and waits until the simulator has counted it as `kind`. */
  const armed = (kind, arm) => async (tools) => {
    const before = stats.injected[kind] ?? 0;
    arm(tools);
    await tools.until(`${kind} struck`, () => stats.injected[kind] > before);
  };

  async function liveBook(symbols, { until, pick }) {
    await until(`one of ${symbols} was live`, () => symbols.some(outages.isLive));
    return pick(symbols.filter(outages.isLive));
  }

  /** Strikes live books until one goes down for `reason`, because another fault may hide this one. */
  const downFor = (reason, symbols, strike) => async (tools) => {
    for (let attempt = 0; attempt < 20; attempt++) {
      const symbol = await liveBook(symbols, tools);
      const book = outages.books.get(symbol);
      const before = book.outages;
      await strike(symbol, tools);
      const giveUpAt = performance.now() + 3000;
      await tools.until(`${symbol} went down`, () => book.outages > before || performance.now() > giveUpAt);
      // An edge gives the reason of either ingest, and the other may be down for a cause of its own.
      // A hole that waits in vain for another line ends as a stall.
      if (book.outages > before && (isEdge || lines > 1 || reason.test(book.firstReason))) return;
    }
    throw new Error(`No book ever went down for ${reason}`);
  };

  const spoilDiff = (kind) => (symbol, tools) =>
    armed(kind, () => faults.diffs(kind, { symbol: bare(symbol) }))(tools);
  const harmlessDiff = (kind) => async (tools) => spoilDiff(kind)(await liveBook(books.busy, tools), tools);

  const whileConnected = (strike) => async (tools) => {
    await tools.until('a connection was open', () => openIds().length > 0);
    await strike(tools);
  };

  /** Strikes the connections, one a line, that serve a live book, and waits until the gateway has replaced them. */
  const replacing = (strike) => async (tools) => {
    await tools.until(
      'one connection a line served a book',
      () => openIds().length === lines && books.busy.some(outages.isLive),
    );
    const struck = openIds();
    strike(tools);
    await tools.until(
      'the connection was replaced',
      () => openIds().length > 0 && !openIds().some((id) => struck.includes(id)),
    );
  };

  /** A stopped stream under a REST that shows the past is two faults at once, for which nothing is promised. */
  const oldRest = (fault) => apart('old REST', fault);
  const stoppedStream = (symbols, fault) =>
    apart('stopped stream', async (tools) => {
      const resume = judge.ages.noteStop(symbols);
      await fault(tools).finally(resume);
    });

  /**
   * Stops all of one book's streams until it is subscribed to again, because one silent book must not cost its
   * connection. Bybit's trades go on, as they have no ids that could show the loss.
   */
  function stallBook(symbol, target = {}) {
    for (const stream of symbol.startsWith('bybit') ? ['depth', 'bookTicker'] : [undefined])
      faults.stall({ ...target, symbol: bare(symbol), stream, until: 'resubscribe' });
  }

  /** Gives `stall` a live book, and waits until the streams of the books that it returns flow again. */
  const resubscribing = (stall) =>
    stoppedStream(ticking, async (tools) => {
      await untilCurrent(judge, stall(await liveBook(books.busy, tools)), tools);
    });

  return {
    ticking,
    oldRest,
    stoppedStream,
    stallBook,
    resubscribing,
    armed,
    liveBook,
    downFor,
    spoilDiff,
    harmlessDiff,
    whileConnected,
    replacing,
  };
}
