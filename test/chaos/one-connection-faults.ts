import { booksOf, faultMakers } from './fault-makers.js';

/** Longer than --max-lag, so that a stall that goes unnoticed shows. */
const STALL_MS = 3500;

/** Faults of one connection, which make one line or ingest run ahead of the other. */
export function oneConnectionLane(world) {
  const { exchange, books } = world;
  const { faults, stats } = exchange;
  const { ticking, stoppedStream, stallBook } = faultMakers(world);
  const onOne = (strike) => async (tools) => {
    await tools.until('a connection was open', () => stats.connections.length > 0);
    await strike({ connection: tools.pick(stats.connections).id }, tools);
  };
  /** The other line can hide a stall for good, so the connection ends with the fault and meets no later one. */
  const stalling = (stall) =>
    stoppedStream(
      ticking,
      onOne(async (one, tools) => {
        stall(one, tools);
        await tools.sleep(STALL_MS);
        faults.dropConnections(one);
      }),
    );
  return {
    restMs: 1500,
    mayTakeDown: booksOf(books),
    faults: {
      'one dropped connection': onOne((one) => faults.dropConnections(one)),
      'one dead socket': onOne((one) => faults.deadSocket(one)),
      'one stalled stream': stalling((one) => faults.stall(one)),
      'one stalled symbol': stalling((one, { pick }) => stallBook(pick(books.busy), one)),
      'lagging connection': onOne((one, { random }) => faults.lag(random.between(100, 400), one)),
      'one growing backlog': onOne((one, { pick }) =>
        faults.throttle(0.2, { ...one, promptPongs: pick([true, false]) }),
      ),
      'announced shutdown': onOne((one) => faults.serverShutdown(5000, one)),
    },
  };
}
