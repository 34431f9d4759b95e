import { open } from 'lmdb';
import { expect, onTestFinished, test } from 'vitest';
import { Matcher } from '../../src/orders/matcher.js';
import { OrderLog, RECORDS_PER_ORDER, SPARE_RECORDS } from '../../src/orders/order-log.js';
import { atOnce } from '../../src/orders/steps.js';
import { scratchFile } from '../support/scratch.js';
import { Seeded, tally } from '../support/seeded.js';

const USERS = ['a', 'b', 'c'];
const summary = (orders) => [...orders].map(({ id, remaining }) => `${id}:${remaining}`).join();
const listings = ({ index }, afterId = 0) =>
  USERS.map((user) => summary(atOnce(index.ordersOf(user, afterId, Infinity, -1))));

function openStore() {
  const db = open({ path: scratchFile('orders.mdb'), encoding: 'json', noSync: true });
  onTestFinished(() => db.close());
  return {
    db,
    records: () => [...db.getRange()].flatMap(({ value }) => value).length,
    write({ writes, done }) {
      db.transactionSync(() => {
        for (const [key, value] of writes)
          void (value ? db.putSync(key, JSON.parse(value)) : db.removeSync(key));
      });
      atOnce(done);
    },
  };
}

test('holds what was committed and stays small, through fills, cancels, failed commits and restarts', () => {
  const { count, rarerThan } = tally();
  for (let seed = 1; seed <= 4; seed++) {
    const random = new Seeded(seed);
    const { db, records, write } = openStore();
    let log = new OrderLog(db);
    let matcher = new Matcher();
    let mostOpen = 0;
    for (let now = 0; now < 400; now++) {
      const committed = listings(log);
      atOnce(matcher.expire(now, Infinity));
      for (let step = random.between(1, 12); step > 0; step--) {
        const order = matcher.find(matcher.lastId - random.between(0, 60));
        if (order) matcher.cancel(order);
        const type = random.pick(['BUY', 'SELL']);
        const [price, quantity] = [random.between(1, 20), random.between(1, 9)].map(BigInt);
        const gtt = random.chance(0.9) ? random.between(1, 40) : undefined;
        atOnce(matcher.place(random.pick(USERS), { market: 'X', type, price, quantity, gtt }, now));
      }
      const changes = matcher.takeChanges();
      const update = atOnce(log.prepare(changes));
      expect(listings(log)).toEqual(committed);
      if (random.chance(0.1)) {
        atOnce(matcher.undo(changes));
        count('failure');
      } else {
        write(update);
        if (update.writes.some(([, page]) => !page)) count('cleaning');
      }

      const afterId = random.between(0, matcher.lastId);
      const resting = [...matcher.openOrders()].sort((a, b) => a.id - b.id);
      const expected = (from) =>
        USERS.map((name) => summary(resting.filter(({ user, id }) => user === name && id > from)));
      const reread = new OrderLog(db);
      expect([listings(log, afterId), listings(reread)]).toEqual([expected(afterId), expected(0)]);
      expect(log.index.size).toBe(resting.length);
      mostOpen = Math.max(mostOpen, resting.length);
      expect(records()).toBeLessThan((RECORDS_PER_ORDER + 1) * mostOpen + SPARE_RECORDS);
      if (random.chance(0.05)) {
        [log, matcher] = [reread, new Matcher(matcher.lastId, reread.index.all())];
        count('restart');
      }
    }
  }
  expect(rarerThan(50, ['failure', 'cleaning', 'restart'])).toEqual([]);
});

test('cleans past many orders that never change, a few with each commit', () => {
  const { db, records, write } = openStore();
  const [log, matcher] = [new OrderLog(db), new Matcher()];
  const place = () =>
    atOnce(matcher.place('a', { market: 'X', type: 'BUY', price: 1n, quantity: 1n }, 0)).order;
  const resting = Array.from({ length: 500 }, place);
  write(atOnce(log.prepare(matcher.takeChanges())));

  let quotes = [];
  let mostWritten = 0;
  for (let i = 0; i < 600; i++) {
    for (const order of quotes) matcher.cancel(order);
    quotes = Array.from({ length: 5 }, place);
    const update = atOnce(log.prepare(matcher.takeChanges()));
    mostWritten = Math.max(mostWritten, update.writes.flatMap(([, page]) => JSON.parse(page ?? '[]')).length);
    write(update);
  }
  expect(listings(new OrderLog(db))[0]).toBe(summary([...resting, ...quotes]));
  expect(records()).toBeLessThan(2000);
  expect(mostWritten).toBeGreaterThan(10);
  expect(mostWritten).toBeLessThan(75);
});

test('leaves some of the cleaning after a long sweep to later commits', () => {
  const { db, write } = openStore();
  const [log, matcher] = [new OrderLog(db), new Matcher()];
  const place = (user, type, quantity) =>
    atOnce(matcher.place(user, { market: 'X', type, price: 1n, quantity }, 0));
  const placed = Array.from({ length: 10_000 }, () => place('a', 'SELL', 1n).order);
  write(atOnce(log.prepare(matcher.takeChanges())));
  for (const order of placed.slice(5000)) matcher.cancel(order);
  write(atOnce(log.prepare(matcher.takeChanges())));
  place('b', 'BUY', 5000n);
  const update = atOnce(log.prepare(matcher.takeChanges()));
  write(update);
  expect(update.writes.filter(([, page]) => !page)).toHaveLength(400);
  expect(new OrderLog(db).index.size).toBe(0);
});
