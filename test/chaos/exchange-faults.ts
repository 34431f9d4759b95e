// What the exchange and the network do to a gateway, as lanes for `storm`.
import { booksOf, faultMakers } from './fault-makers.js';
import { inTurn } from './schedule.js';
import { bare } from './venues.js';

/** A request that gets no answer has its effect only when it times out. */
const UNANSWERED_MS = 15_000;

/** `books` names the `busy` books, and one each that is `jumpy`, `halting` and `quiet`. */
export function exchangeLanes(world) {
  const { exchange, gateway, judge, outages, books, weightLimit, isEdge = false, lines = 1 } = world;
  const { faults, stats } = exchange;
  const { armed, liveBook, downFor, spoilDiff, harmlessDiff, whileConnected, replacing } = faultMakers(world);
  const { ticking, oldRest, stoppedStream, stallBook, resubscribing } = faultMakers(world);
  const all = booksOf(books);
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
      // A frame that cannot be read names no book, and on Coinbase any loss costs the connection.
      mayTakeDown: all,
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
      mayTakeDown: all,
      faults: {
        'dropped connection': replacing(() => faults.dropConnections()),
        'dead socket': replacing(() => faults.deadSocket()),
        'stalled stream': stoppedStream(
          ticking,
          replacing(() => faults.stall()),
        ),
        'stalled symbol': resubscribing((symbol) => {
          stallBook(symbol);
          return [symbol];
        }),
        'stalled diffs, while quotes flow': resubscribing((symbol) => {
          faults.stall({ symbol: bare(symbol), stream: 'depth', until: 'resubscribe' });
          return [symbol];
        }),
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
      mayTakeDown: all,
      lingerMs: UNANSWERED_MS,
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
      mayTakeDown: all,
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
      mayTakeDown: all,
      lingerMs: UNANSWERED_MS,
      faults: {
        'hanging snapshot': snapshot('hang'),
        'HTML snapshot': snapshot('html'),
        'empty snapshot': snapshot('empty'),
        'cut snapshot': snapshot('cut'),
        'crossed snapshot': snapshot('crossed'),
        'stale snapshot': oldRest(snapshot('stale')),
        'slow snapshot, read early': slowSnapshot('before'),
        'slow snapshot, read late': slowSnapshot('after'),
      },
    },
    refusals: {
      restMs: 1500,
      mayTakeDown: all,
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
      mayTakeDown: all,
      faults: {
        'lagging REST': oldRest(async ({ random, sleep }) => {
          faults.lagRest(random.between(500, 5000));
          await sleep(3000);
          faults.lagRest(0);
        }),
      },
    },
    jumps: {
      restMs: 1500,
      mayTakeDown: [books.jumpy],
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
      mayTakeDown: [books.halting],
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
      mayTakeDown: [books.quiet],
      faults: {
        'omitted level change': (tools) => omitChange({ exchange, gateway, judge }, books.quiet, tools),
        'quiet top that moves unseen': stoppedStream([books.quiet], async (tools) => {
          const market = judge.marketOf(await liveBook([books.quiet], tools));
          stallBook(books.quiet);
          market.shift(tools.pick([2, -2]));
          await tools.until('the move was served', async () => {
            const top = await gateway.json(`/books/${books.quiet}/top`);
            return top.updateId !== undefined && judge.idOf(top) >= judge.presentId(books.quiet);
          });
        }),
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
