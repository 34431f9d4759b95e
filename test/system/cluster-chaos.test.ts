import { expect, test } from 'vitest';
import { judgeCalm } from '../chaos/calm.js';
import { exchangeLanes } from '../chaos/exchange-faults.js';
import { oneConnectionLane } from '../chaos/one-connection-faults.js';
import { faultKinds, keepApart, planRun, storm, strand } from '../chaos/schedule.js';
import { settleTrades } from '../chaos/trades.js';
import { pollRest, watchOutages, watchStdout } from '../chaos/watch.js';
import { KINDS } from '../chaos/judge.js';
import { pauseLane } from '../chaos/process-faults.js';
import { formatReport } from '../chaos/report.js';
import { startTrial } from '../chaos/trial.js';
import { startEdge } from '../support/edge.js';
import { startExchange } from '../support/gateway.js';
import { kill, startBroker, startIngest } from './support/cluster.js';

const { isSoak, seed, durationMs, calmMs } = planRun(15_000);
const books = {
  busy: ['BTCUSDT', 'PEPEUSDT', 'BTCIDR', '币安人生USDT'],
  jumpy: 'BNBUSDT',
  halting: 'SOLUSDT',
  quiet: 'XRPUSDT',
};
const symbols = Object.values(books).flat();
/** So many books that a stream's URL is full, and the last ones are subscribed to by request. */
const ingested = [...Array.from({ length: 130 }, (_, i) => `UNLISTED${i}`.padEnd(50, 'X')), ...symbols];
const weightLimit = 6000;
const INGEST = ['--stale-after', '0.5', '--audit-interval', '2', '--connection-max-age', '10'];
/** Both are shallower than the books, and differ, so that the ingests hold other horizons. */
const SNAPSHOT_DEPTHS = ['500', '100'];

test(
  'two ingests and two edges serve only true and current prices while each part is killed in a storm of faults',
  { timeout: calmMs + durationMs + 600_000 },
  async () => {
    const startedAt = performance.now();
    const exchange = await startExchange({
      symbols,
      seed,
      tickMs: 40,
      levels: 800,
      weightLimit,
      weightWindowMs: 2000,
    });
    exchange.market(books.quiet).paused = true;
    const broker = await startBroker('max_payload: 16384');
    const { signal, fail, judge } = startTrial(exchange.market, [books]);
    const tools = strand(seed, 'the test', signal);

    const newIngest = (index) =>
      startIngest(exchange, broker, [
        '--symbols',
        ingested.join(),
        '--snapshot-depth',
        SNAPSHOT_DEPTHS[index],
        ...INGEST,
      ]);
    async function newEdge(label) {
      const edge = await startEdge(broker, ['--symbols', symbols.join()], { readStdout: false });
      const lines = watchStdout(judge, edge.child.stdout);
      const outages = await watchOutages(judge, edge.url);
      let isStopped = false;
      const polling = pollRest(judge, edge.url, symbols, {
        ...strand(seed, label, signal),
        isStopped: () => isStopped,
      }).catch(fail);
      async function stopWatching() {
        isStopped = true;
        // A kill can cut the last line short.
        lines.removeAllListeners('line');
        await polling;
      }
      return { ...edge, outages, stopWatching };
    }
    const ingests = await Promise.all([0, 1].map(newIngest));
    const edges = await Promise.all(['first edge', 'second edge'].map(newEdge));
    const untilCurrent = async (edge) => {
      for (const symbol of symbols) {
        const present = exchange.market(symbol).updateId;
        const top = () => edge.json(`/books/${symbol}/top`);
        await tools.until(`${symbol} was current`, async () => (await top()).updateId >= present);
      }
    };

    // A new ingest has no history of its books, so it need not notice a stopped stream while the other is dead.
    const apart = keepApart();
    const replaceIngest = (index) =>
      apart('killed ingest', async () => {
        await kill(ingests[index]);
        await tools.sleep(1000);
        ingests[index] = await newIngest(index);
      });
    async function replaceEdge(index) {
      await edges[index].stopWatching();
      await kill(edges[index]);
      edges[index] = await newEdge(`new edge ${index}`);
    }
    const kills = {
      'killed first ingest': replaceIngest(0),
      'killed second ingest': replaceIngest(1),
      'killed second edge': () => replaceEdge(1),
      'killed broker': async () => {
        await broker.kill();
        await tools.until('the edges missed the broker', () =>
          edges.every(({ outages }) => outages.books.get(books.quiet)?.reason === 'no-broker'),
        );
        await broker.start();
      },
    };
    // The faults watch the first edge to see that they have struck, so it is killed after them.
    const world = {
      exchange,
      gateway: edges[0],
      judge,
      outages: edges[0].outages,
      books,
      weightLimit,
      apart,
    };
    const lanes = {
      ...exchangeLanes({ ...world, isEdge: true }),
      connections: oneConnectionLane(world),
      kills: { restMs: 3000, mayTakeDown: symbols, faults: kills },
      ...pauseLane(judge, () => [...ingests, ...edges], symbols),
    };
    const injected = {};
    let calm;

    try {
      await Promise.all(edges.map(untilCurrent));
      await settleTrades(judge, symbols, tools);
      calm = await judgeCalm(world, symbols, calmMs, tools);
      const { availability } = judge;
      await storm(lanes, { seed, signal, durationMs, restFactor: isSoak ? 4 : 1, injected, availability });
      exchange.faults.clear();
      await Promise.all(edges.map(untilCurrent));
      await settleTrades(judge, symbols, tools);
      await replaceEdge(0);
      await untilCurrent(edges[0]);
      await Promise.all(edges.map(({ stopWatching }) => stopWatching()));
      signal.throwIfAborted();
    } catch (error) {
      for (const { stderr } of [...ingests, ...edges])
        console.error(
          stderr
            .filter((line) => !line.includes('UNLISTED'))
            .slice(-30)
            .join('\n'),
        );
      throw signal.aborted ? signal.reason : error;
    } finally {
      const seconds = (performance.now() - startedAt) / 1000;
      if (isSoak) console.log(formatReport({ seed, seconds, injected, judge, outages: world.outages, calm }));
    }

    expect(Object.keys(injected).sort()).toEqual(faultKinds(lanes).sort());
    for (const kind of [...KINDS, 'REST 503']) expect(judge.checked[kind], kind).toBeGreaterThan(100);
    expect(await edges[1].metric(`audit_mismatches_total{symbol="${books.quiet}"}`)).toBe(0);
    expect(judge.findings).toEqual([]);
  },
);
