import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmdb';
import { expect, test } from 'vitest';
import { scratchFile } from '../support/scratch.js';
import { Seeded } from '../support/seeded.js';
import { startWithoutExchange, trader } from './harness.js';

const KILLS = 8;
const USERS = Array.from({ length: 12 }, (_, i) => `user${i}`);

function randomOrder(random) {
  return {
    type: random.pick(['BUY', 'SELL']),
    price: random.between(100, 110),
    quantity: random.between(1, 5),
  };
}

async function kill(gateway) {
  gateway.child.kill('SIGKILL');
  await gateway.exited;
}

/** The listings and the published book must be just what these answers add up to. */
async function expectState(gateway, answers) {
  const left = new Map(answers.map(({ order }) => [order.id, Number(order.remaining)]));
  expect(left.size).toBe(answers.length);
  for (const { orderId, quantity } of answers.flatMap(({ matches }) => matches))
    left.set(orderId, left.get(orderId) - quantity);
  const listed = (await Promise.all(USERS.map((user) => trader(gateway, user).orders()))).flat();
  expect(new Map(listed.map(({ id, remaining }) => [id, Number(remaining)]))).toEqual(
    new Map([...left].filter(([, remaining]) => remaining !== 0)),
  );

  const levels = { BUY: {}, SELL: {} };
  for (const { type, price, remaining } of listed)
    levels[type][price] = String(Number(levels[type][price] ?? 0) + Number(remaining));
  const { bids, asks } = await gateway.depth();
  expect({ BUY: Object.fromEntries(bids), SELL: Object.fromEntries(asks) }).toEqual(levels);
}

test(
  'SIGKILL under load loses no acknowledged order or match, doubles none, and a retry gets the first answer',
  { timeout: 180_000 },
  async () => {
    const directory = scratchFile('orders');
    const random = new Seeded(8);
    const sent = [];
    let unanswered = 0;
    let lastRound = [];
    let updateId = 0;

    for (let round = 0; round <= KILLS; round++) {
      const gateway = await startWithoutExchange(directory, ['--no-stdout']);
      expect((await gateway.depth()).updateId).toBeGreaterThanOrEqual(updateId);
      for (const request of lastRound) {
        const { status, body } = await trader(gateway, request.user).post(request.order, request.key);
        expect([status, body]).toEqual([201, request.answer ?? body]);
        if (!request.answer) unanswered++;
        request.answer = body;
      }
      await expectState(
        gateway,
        sent.map(({ answer }) => answer),
      );
      if (round === KILLS) {
        await kill(gateway);
        break;
      }

      const feed = await gateway.feed('?symbols=local:MAIN');
      let untilKill = random.between(20, 80);
      lastRound = [];
      await Promise.all(
        USERS.map(async (user) => {
          const { post } = trader(gateway, user);
          for (;;) {
            const request = { user, order: randomOrder(random), key: `key${sent.length}` };
            sent.push(request);
            lastRound.push(request);
            request.answer = (await post(request.order, request.key).catch(() => undefined))?.body;
            if (!request.answer) return;
            if (--untilKill === 0) setTimeout(() => gateway.child.kill('SIGKILL'), random.between(0, 5));
          }
        }),
      );
      await Promise.all([gateway.exited, feed.closed]);
      updateId = feed.ofType('top').at(-1).updateId;
    }
    expect(unanswered).toBe(KILLS * USERS.length);

    const db = open({ path: join(directory, 'orders.mdb'), encoding: 'json', overlappingSync: false });
    const stored = [...db.getRange({ start: 'matches/', end: 'matches0' })].map(({ key, value }) => [
      Number(key.split('/')[1]),
      value.matches.map(({ orderId, quantity }) => `${orderId}:${quantity}`),
    ]);
    const [oldestPage] = db.getKeys({ start: 'log/', limit: 1 });
    expect(Number(oldestPage.split('/')[1]), 'pages cleaned from the log').toBeGreaterThan(0);
    await db.close();
    const told = sent.map(({ answer }) => [
      Number(answer.order.id),
      answer.matches.map(({ orderId, quantity }) => `${orderId}:${quantity}`),
    ]);
    expect(new Map(stored)).toEqual(new Map(told.filter(([, matches]) => matches.length > 0)));
    expect(stored.length).toBeGreaterThan(50);
  },
);

/** Makes the kernel refuse the process's writes past `bytes` of any file. */
function limitFiles({ child }, bytes) {
  execFileSync('prlimit', ['--pid', String(child.pid), `--fsize=${bytes}:`]);
}

const onLinux = test.runIf(process.platform === 'linux');

onLinux('when the disk fills under load, callers get 503, and memory still equals disk', async () => {
  const directory = scratchFile('orders');
  const random = new Seeded(3);
  const gateway = await startWithoutExchange(directory);
  limitFiles(gateway, statSync(join(directory, 'orders.mdb')).size + 100_000);
  const answers = [];
  const refused = [];
  await Promise.all(
    USERS.map(async (user) => {
      const { post } = trader(gateway, user);
      for (let i = 0; refused.length < 40 && i < 500; i++) {
        const request = [randomOrder(random), `key${i}`];
        const { status, body } = await post(...request);
        if (status === 201) answers.push(body);
        else refused.push({ body, retry: () => post(...request) });
      }
    }),
  );
  expect(answers.length).toBeGreaterThan(0);
  expect(new Set(refused.map(({ body }) => `${body.statusCode} ${body.code}`))).toEqual(
    new Set(['503 STORE_FAILED']),
  );
  await expectState(gateway, answers);

  limitFiles(gateway, 'unlimited');
  for (const { retry } of refused) answers.push((await retry()).body);
  await expectState(gateway, answers);
  await kill(gateway);
  await expectState(await startWithoutExchange(directory), answers);
});

onLinux(
  'a failed write undoes a match and a cancel, and a book with an expired order is not served',
  async () => {
    const gateway = await startWithoutExchange(scratchFile('orders'), ['--orders-markets', 'MAIN,GOLD']);
    const { alice, bob, carol, depth } = gateway;
    await alice.sell(100);
    await bob.sell(100);
    await alice.buy(1, 1, { market: 'GOLD', gtt: 1500 });
    limitFiles(gateway, 0);
    expect([(await carol.buy(100)).statusCode, (await alice.cancel('1')).status]).toEqual([503, 503]);
    await gateway.untilBook('local:GOLD', { status: 'syncing', reason: 'stalled' });
    expect(await depth()).toMatchObject({ asks: [['100', '2']], updateId: 2 });
    expect(gateway.stderr.join().match(/The order store cannot be written: File too large/g)).toHaveLength(1);

    limitFiles(gateway, 'unlimited');
    await expect.poll(() => depth('GOLD')).toMatchObject({ bids: [], updateId: 2 });
    expect((await carol.buy(100)).matches).toMatchObject([{ orderId: '1' }]);
  },
);
