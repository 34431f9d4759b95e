// The judge's checks must be able to fail. Markets move by hand here, and time passes only when a test says so.
import { crc32 } from 'node:zlib';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { startExchange } from '../support/gateway.js';
import { judgeCalm } from './calm.js';
import { Judge } from './judge.js';
import { keepApart } from './schedule.js';
import { settleTrades } from './trades.js';
import { trueTop } from './truth.js';

const STEADY = 'BTCUSDT';
const BURSTY = 'ETHUSDT';

let now;
beforeEach(() => {
  now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now);
});

async function start(quietBooks = []) {
  const exchange = await startExchange({ symbols: [STEADY, BURSTY], bursty: true, tickMs: 0, levels: 30 });
  const marketOf = (name) => exchange.market(name.split(':').at(-1));
  marketOf(BURSTY).paused = true;
  const judge = new Judge(marketOf, quietBooks);
  const send = judge.feed('gateway');

  async function sleep(ms) {
    for (const end = now + ms; now < end;) {
      now = Math.min(now + 100, end);
      judge.availability.noteAwake();
      exchange.tick();
    }
  }
  function depthOf(symbol) {
    const { updateId } = marketOf(symbol);
    return {
      symbol,
      updateId,
      ts: marketOf(symbol).latestDiff.eventTime,
      ...marketOf(symbol).truthAt(updateId, 5),
    };
  }
  /** Makes a subscriber hold the present top and five levels. */
  function hold(symbol) {
    const depth = depthOf(symbol);
    const checksum = crc32([...depth.bids, ...depth.asks].map((level) => level.join(':')).join());
    send({ type: 'status', symbol, status: 'live' });
    send({ type: 'top', symbol, updateId: depth.updateId, ...trueTop(marketOf(symbol), depth.updateId) });
    send({ type: 'snapshot', depth: 5, checksum, ...depth });
  }
  function changeBid(symbol, rank) {
    const market = marketOf(symbol);
    market.set('bid', market.truthAt(market.updateId).bids[rank][0], '12345');
    exchange.tick();
  }
  async function pongAfter(ms) {
    await sleep(ms);
    send({ type: 'pong', id: now });
    return judge.findings;
  }
  await sleep(3000);
  return { judge, marketOf, send, sleep, depthOf, hold, changeBid, pongAfter };
}

describe('ages', () => {
  test('the deeper levels of a steady book may be 3 s old, though its top is the same', async () => {
    const { judge, marketOf, hold, pongAfter } = await start();
    marketOf(STEADY).deepOnly = true;
    judge.ages.noteStop([STEADY]);
    hold(STEADY);
    expect(await pongAfter(3000)).toEqual([]);
    expect(await pongAfter(200)).toEqual([expect.stringMatching(/^held book of BTCUSDT .* 3100 ms behind/)]);
  });

  test('a bursty book whose stream works is as old as the levels that are served', async () => {
    const { judge, sleep, depthOf, changeBid } = await start();
    const depth = depthOf(BURSTY);
    changeBid(BURSTY, 20);
    await sleep(5000);
    changeBid(BURSTY, 3);
    await sleep(3000);
    judge.age('/depth', depth, 'gateway', now);
    expect(judge.findings).toEqual([]);
    judge.age('/depth', depth, 'gateway', now + 1);
    expect(judge.findings).toEqual([expect.stringContaining('3001 ms behind')]);
  });

  test('a stopped stream of a bursty book has 15 s from the move of its top', async () => {
    const { judge, hold, changeBid, pongAfter } = await start();
    hold(BURSTY);
    judge.ages.noteStop([BURSTY]);
    changeBid(BURSTY, 3);
    expect(await pongAfter(20_000)).toEqual([]);
    changeBid(BURSTY, 0);
    expect(await pongAfter(15_000)).toEqual([]);
    expect(await pongAfter(1)).toContainEqual(expect.stringMatching(/^held top .* 15001 ms behind/));
  });

  test('a book is not steady after its market was silent for over 0.5 s', async () => {
    const { judge, sleep, hold, pongAfter } = await start();
    now += 600;
    await sleep(3000);
    hold(STEADY);
    judge.ages.noteStop([STEADY]);
    expect(await pongAfter(10_000)).toEqual([]);
  });

  test('Coinbase has 5 s for each quiet book', async () => {
    const name = `coinbase:${STEADY}`;
    const { judge, depthOf, changeBid } = await start([name, `coinbase:${BURSTY}`, 'okx:BTCUSDT']);
    const depth = depthOf(name);
    changeBid(name, 0);
    for (const ms of [10_000, 10_001]) judge.age('/depth', depth, 'gateway', now + ms);
    expect(judge.findings).toEqual([expect.stringContaining('10001 ms behind')]);
  });
});

describe('availability', () => {
  test('an outage needs a recent fault on its own book', async () => {
    const { judge, sleep } = await start();
    await judge.availability.during([STEADY], () => judge.availability.outage(STEADY, 'gap'));
    await sleep(3000);
    judge.availability.outage(STEADY, 'stalled');
    judge.availability.outage(BURSTY, 'stalled');
    await sleep(1000);
    judge.availability.outage(STEADY, 'lagging');
    expect(judge.findings).toEqual([
      'ETHUSDT went down as stalled with no fault',
      'BTCUSDT went down as lagging with no fault',
    ]);
  });

  test('a hold-up of the simulator is a fault', async () => {
    const { judge } = await start();
    now += 2500;
    judge.availability.outage(STEADY, 'stalled');
    expect(judge.findings).toEqual([]);
  });

  test('a gap or a replaced connection in the calm is a finding', async () => {
    const { judge, sleep } = await start();
    const counts = { gap: 4 };
    const stats = {
      connections: [
        { id: 1, streams: ['depth'] },
        { id: 2, streams: [] },
      ],
    };
    const world = { judge, outages: { client: { counts } }, exchanges: [{ stats }] };
    await judgeCalm(world, [], 100, { sleep });
    expect(judge.findings).toEqual([]);

    const calm = judgeCalm(world, [], 100, { sleep });
    counts.gap++;
    stats.connections = [{ id: 3, streams: ['depth'] }];
    await calm;
    expect(judge.findings).toEqual([
      'Gaps in trades with no fault: 1',
      'Connections replaced with no fault: 1',
    ]);
  });
});

describe('trades', () => {
  test.each([
    { gaps: [], findings: 1 },
    { gaps: [1], findings: 1 },
    { gaps: [2], findings: 0 },
    { gaps: [null], findings: 0 },
  ])('two lost trades with gaps of $gaps make $findings findings', async ({ gaps, findings }) => {
    const { judge, marketOf, send } = await start();
    const { tape } = marketOf(STEADY);
    send({ type: 'trade', symbol: STEADY, ...tape.truthOf(tape.lastId - 3) });
    for (const missed of gaps) send({ type: 'gap', symbol: STEADY, missed });
    send({ type: 'trade', symbol: STEADY, ...tape.truthOf(tape.lastId) });
    expect(judge.findings).toHaveLength(findings);
  });

  test('trades that never come again are a finding, even after a gap', async () => {
    const { judge, send, sleep } = await start();
    send({ type: 'gap', symbol: BURSTY, missed: null });
    await settleTrades(judge, [BURSTY], { sleep }, 2000);
    expect(judge.findings).toEqual([expect.stringMatching(/^No trade of ETHUSDT/)]);
  });

  test('a quiet market is made to trade, so that the loss of its last trade shows', async () => {
    const { judge, marketOf, send, sleep } = await start();
    const market = marketOf(BURSTY);
    const sendLast = () =>
      send({ type: 'trade', symbol: BURSTY, ...market.tape.truthOf(market.tape.lastId) });
    for (const isLost of [false, true]) {
      market.shift(1);
      await sleep(100);
      if (!isLost) sendLast();
    }
    expect(judge.findings).toEqual([]);
    await settleTrades(judge, [BURSTY], { sleep: (ms) => sleep(ms).then(sendLast) });
    expect(judge.findings).toEqual([expect.stringMatching(/^Trade \d+ of ETHUSDT came after/)]);
  });
});

test('faults of different groups never overlap, and those of one group do', async () => {
  const apart = keepApart();
  const steps = [];
  const run = (group, name) =>
    apart(group, async () => {
      steps.push(`${name} starts`);
      await new Promise(setImmediate);
      steps.push(`${name} ends`);
    })({});
  await Promise.all([run('a', 1), run('a', 2), run('b', 3), run('a', 4)]);
  expect(steps.join(', ')).toBe('1 starts, 2 starts, 1 ends, 2 ends, 3 starts, 3 ends, 4 starts, 4 ends');
});
