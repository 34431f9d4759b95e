// What the exchange and the network do to a gateway, as lanes for `storm`.
import { inTurn } from './schedule.js';

/** A book's symbol, without its venue. */
export const bare = (name) => name.split(':').at(-1);

/** The ways in which a fault makes sure that it has struck. `outages` is a `watchOutages`. */
export function faultMakers({ exchange, outages, books, isEdge = false, lines = 1 }) {
  const { faults, stats } = exchange;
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

  return { armed, liveBook, downFor, spoilDiff, harmlessDiff, whileConnected, replacing };
}

/** `books` names the `busy` books, and one each that is `jumpy`, `halting` and `quiet`. */
export function exchangeLanes(world) {
  const { exchange, gateway, judge, outages, books, weightLimit, isEdge = false, lines = 1 } = world;
  const { faults, stats } = exchange;
  const { armed, liveBook, downFor, spoilDiff, harmlessDiff, whileConnected, replacing } = faultMakers(world);
  const snapshot = (kind) => armed(kind, () => faults.snapshots(kind));
  const slowSnapshot = (taken) =>
    armed('delaySnapshots', ({ random }) => faults.delaySnapshots(random.between(200, 5000), { taken }));
  const status = (...codes) => armed('status', ({ pick }) => faults.status(pick(codes)));
  const retryAfter = (code) =>
    inTurn(async (tools) => {
      await status(code)(tools);
      await tools.sleep(500);
    });
  const jump = (symbol, levels, { pick }) => judge.marketOf(symbol).shift(pick([levels, -levels]));

  return {
    diffs: {
      restMs: 400,
      faults: {
        'lost diff': downFor(/gap/, books.busy, spoilDiff('lose')),
        'garbled diff': downFor(/unreadable|gap/, books.busy, spoilDiff('garble')),
        'truncated diff': downFor(/unreadable|gap/, books.busy, spoilDiff('truncate')),
        'crossing diff': downFor(/crossed/, books.busy, spoilDiff('cross')),
        'repeated diff': harmlessDiff('repeat'),
        'overlapping diff': harmlessDiff('overlap'),
      },
    },
    trades: {
      restMs: 1500,
      faults: {
        'lost trades': armed('loseTrades', ({ pick, random }) =>
          faults.loseTrades({ symbol: bare(pick(books.busy)), count: random.between(1, 20) }),
        ),
      },
    },
    connections: {
      // Each of these costs an attempt to connect for every line, and the exchange allows few.
      restMs: lines > 1 ? 1000 : 100,
      faults: {
        'dropped connection': replacing(() => faults.dropConnections()),
        'dead socket': replacing(() => faults.deadSocket()),
        'stalled stream': replacing(() => faults.stall()),
        'stalled symbol': replacing(({ pick }) => faults.stall({ symbol: bare(pick(books.busy)) })),
        'stalled diffs, while quotes flow': replacing(() => faults.stall({ stream: 'depth' })),
        'growing backlog': replacing(({ pick }) =>
          faults.throttle(0.2, { promptPongs: pick([true, false]) }),
        ),
        'connection at its maximum age': replacing(() => undefined),
        'shutdown, new connection ahead': replacing(({ random }) => {
          faults.lag(random.between(100, 400));
          faults.serverShutdown(5000);
        }),
        'shutdown, new connection behind': async (tools) => {
          faults.lag(tools.random.between(100, 400), { on: 'future' });
          await replacing(() => faults.serverShutdown(5000))(tools);
          faults.lag(0, { on: 'all' });
        },
      },
    },
    handshakes: {
      restMs: 1500,
      faults: {
        'refused upgrade': armed('refuseUpgrades', ({ pick }) =>
          faults.refuseUpgrades(pick([429, 451, 503])),
        ),
        'unacknowledged subscription': armed('ignoreRequests', () => faults.ignoreRequests()),
        'diff ahead of its acknowledgement': armed('diffBeforeReply', () => faults.diffBeforeReply()),
      },
    },
    noise: {
      restMs: 2000,
      faults: {
        'garbage frames': whileConnected(armed('garbage', () => faults.garbage())),
        'oversized frame': inTurn(
          whileConnected(armed('oversized', () => faults.oversized({ bytes: 8 * 2 ** 20 }))),
        ),
        'late pongs': async ({ sleep }) => {
          faults.latePongs(3000);
          await sleep(1000);
          faults.latePongs(0);
        },
      },
    },
    snapshots: {
      restMs: 500,
      faults: {
        'hanging snapshot': snapshot('hang'),
        'HTML snapshot': snapshot('html'),
        'empty snapshot': snapshot('empty'),
        'cut snapshot': snapshot('cut'),
        'crossed snapshot': snapshot('crossed'),
        'stale snapshot': snapshot('stale'),
        'slow snapshot, read early': slowSnapshot('before'),
        'slow snapshot, read late': slowSnapshot('after'),
      },
    },
    refusals: {
      restMs: 1500,
      faults: {
        // Ingests share the simulator's one address, so one that has not seen a 429 would get both banned.
        ...(!isEdge && { 'HTTP 429': retryAfter(429) }),
        'HTTP 418': retryAfter(418),
        'HTTP 451': status(451),
        'HTTP 5xx': status(500, 502, 503),
        // No client can allow for a neighbour that takes the last of the weight between two of its requests.
        'weight spent by a neighbour': async ({ until }) => {
          await until('half of the weight was left', () => stats.weightInWindow <= weightLimit / 2);
          faults.spendWeight(Math.floor(weightLimit * 0.3));
        },
      },
    },
    time: {
      restMs: 3000,
      faults: {
        'lagging REST': async ({ random, sleep }) => {
          faults.lagRest(random.between(500, 5000));
          await sleep(3000);
          faults.lagRest(0);
        },
      },
    },
    jumps: {
      restMs: 1500,
      faults: {
        'price jump towards the horizon': async (tools) =>
          jump(await liveBook([books.jumpy], tools), 300, tools),
        'price jump past the horizon': downFor(/beyond-horizon/, [books.jumpy], async (symbol, tools) => {
          const { body } = await gateway.request(`/books/${symbol}`);
          jump(symbol, Math.max(body.levels?.bids ?? 0, body.levels?.asks ?? 0, 500) + 100, tools);
        }),
      },
    },
    halts: {
      restMs: 5000,
      faults: {
        'trading halt': async (tools) => {
          const symbol = await liveBook([books.halting], tools);
          judge.marketOf(symbol).status = 'BREAK';
          await tools.until('the halt was named', () => outages.books.get(symbol).reason === 'not-trading');
          judge.marketOf(symbol).status = 'TRADING';
        },
      },
    },
    omissions: {
      restMs: 2000,
      faults: {
        'omitted level change': (tools) => omitChange({ exchange, gateway, judge }, books.quiet, tools),
        'quiet top that moves unseen': async (tools) => {
          const market = judge.marketOf(await liveBook([books.quiet], tools));
          faults.stall({ symbol: bare(books.quiet) });
          market.shift(tools.pick([2, -2]));
          await tools.until('the move was served', async () => {
            const top = await gateway.json(`/books/${books.quiet}/top`);
            return top.updateId !== undefined && judge.idOf(top) >= judge.presentId(books.quiet);
          });
        },
      },
    },
  };
}

/** Changes the third bid of a paused book without telling the stream, and waits until the gateway has it right. */
export async function omitChange({ exchange, gateway, judge }, symbol, { until }) {
  const market = judge.marketOf(symbol);
  const thirdBid = () => market.truthAt(market.updateId, 3).bids[2];
  const change = () => {
    market.set('bid', thirdBid()[0], String(market.updateId));
    exchange.tick();
  };

  const before = exchange.stats.injected.omit ?? 0;
  exchange.faults.diffs('omit', { symbol: bare(symbol) });
  await until('a change was omitted', () => {
    const old = thirdBid();
    change();
    if (!(exchange.stats.injected.omit > before)) return false;
    judge.noteOmission(symbol, market.updateId, old);
    return true;
  });
  await until('the omitted change was repaired', async () => {
    const { bids } = await gateway.json(`/books/${symbol}/depth?limit=3`);
    return bids?.[2][1] === thirdBid()[1];
  });
  // Leaves the one update id at which the old quantity is excused.
  change();
}

/** Faults of one connection, which make one line or ingest run ahead of the other. */
export function oneConnectionLane({ faults, stats }, books) {
  const onOne = (strike) => async (tools) => {
    await tools.until('a connection was open', () => stats.connections.length > 0);
    await strike({ connection: tools.pick(stats.connections).id }, tools);
  };
  return {
    restMs: 1500,
    faults: {
      'one dropped connection': onOne((one) => faults.dropConnections(one)),
      'one dead socket': onOne((one) => faults.deadSocket(one)),
      'one stalled stream': onOne((one) => faults.stall(one)),
      'one stalled symbol': onOne((one, { pick }) =>
        faults.stall({ ...one, symbol: bare(pick(books.busy)) }),
      ),
      'lagging connection': onOne((one, { random }) => faults.lag(random.between(100, 400), one)),
      'one growing backlog': onOne((one, { pick }) =>
        faults.throttle(0.2, { ...one, promptPongs: pick([true, false]) }),
      ),
      'announced shutdown': onOne((one) => faults.serverShutdown(5000, one)),
    },
  };
}
