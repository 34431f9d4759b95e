import { expect, test } from 'vitest';
import { Matcher } from '../../src/orders/matcher.js';
import { atOnce } from '../../src/orders/steps.js';
import { Seeded, tally } from '../support/seeded.js';

/** The rules in the plainest way: filter, sort, take. */
function naivePlace(open, order) {
  const sign = order.type === 'BUY' ? 1n : -1n;
  const candidates = open
    .filter(({ market, type, user }) => market === order.market && type !== order.type && user !== order.user)
    .filter(({ price }) => sign * price <= sign * order.price)
    .sort((a, b) => Number(sign * (a.price - b.price)) || a.id - b.id);
  const matches = [];
  for (const resting of candidates) {
    const quantity = order.remaining < resting.remaining ? order.remaining : resting.remaining;
    if (quantity === 0n) break;
    resting.remaining -= quantity;
    order.remaining -= quantity;
    matches.push([resting.id, quantity]);
  }
  open.push(order);
  return matches;
}

const sum = (values) => values.reduce((total, value) => total + value, 0n);
const summary = (orders) =>
  [...orders]
    .map(({ id, remaining }) => `${id}:${remaining}`)
    .sort()
    .join();

test('agrees with a naive matcher and conserves quantity, through cancels, expiries and undone batches', () => {
  const { count, rarerThan } = tally();
  for (let seed = 1; seed <= 10; seed++) {
    const random = new Seeded(seed);
    const users = ['a', 'a', 'a', 'b', 'c', 'd', 'e', 'f'].slice(0, 4 + (seed % 5));
    const matcher = new Matcher();
    // `unaccounted` is all that was placed, less what was traded, cancelled or expired.
    let model = { open: [], unaccounted: 0n };
    const drop = (isGone) => {
      model.unaccounted -= sum(model.open.filter(isGone).map(({ remaining }) => remaining));
      model.open = model.open.filter((order) => !isGone(order));
    };

    for (let now = 0; now < 100; now++) {
      const before = structuredClone(model);
      atOnce(matcher.expire(now, Infinity));
      if (model.open.some(({ expiresAt }) => expiresAt <= now)) count('expiry');
      drop(({ expiresAt }) => expiresAt <= now);

      for (let step = random.between(1, 8); step > 0; step--) {
        if (model.open.length > 0 && random.chance(0.15)) {
          const { id } = random.pick(model.open);
          matcher.cancel(matcher.find(id));
          drop((order) => order.id === id);
          continue;
        }
        const user = random.pick(users);
        const request = {
          market: random.pick(['X', 'Y']),
          type: random.pick(['BUY', 'SELL']),
          // Past 2^53, where doubles cannot tell these apart.
          price: 10n ** 20n + BigInt(random.between(1, 12)),
          quantity: BigInt(random.between(1, 9)),
          gtt: random.chance(0.3) ? random.between(1, 30) : undefined,
        };
        const { order, matches } = atOnce(matcher.place(user, request, now));
        const twin = {
          ...request,
          id: order.id,
          user,
          remaining: request.quantity,
          expiresAt: now + (request.gtt ?? Infinity),
        };
        expect(matches.map(({ resting, quantity }) => [resting.id, quantity]).join()).toBe(
          naivePlace(model.open, twin).join(),
        );
        model.unaccounted += request.quantity - 2n * sum(matches.map(({ quantity }) => quantity));
        drop(({ remaining }) => remaining === 0n);
        if (matches.length > 1) count('sweep');
        const meets = ({ market, type, price }) =>
          market === order.market && type !== order.type && price === order.price;
        if (order.remaining > 0n && model.open.some(meets)) count('own order skipped');
      }

      const changes = matcher.takeChanges();
      if (random.chance(0.2)) {
        atOnce(matcher.undo(changes));
        model = before;
        count('undo');
      }
      expect(summary(matcher.openOrders())).toBe(summary(model.open));
      expect(sum([...matcher.openOrders()].map(({ remaining }) => remaining))).toBe(model.unaccounted);
      expect(matcher.openCountOf('a')).toBe(model.open.filter(({ user }) => user === 'a').length);
    }
  }
  expect(rarerThan(50, ['expiry', 'sweep', 'own order skipped', 'undo'])).toEqual([]);
});

test.each([0n, 1n])("passes over a user's own orders without looking at each, at prices %i apart", (step) => {
  let looks = 0;
  const resting = (id, user, price) =>
    new Proxy(
      {
        id,
        user,
        market: 'X',
        type: 'SELL',
        price,
        quantity: 1n,
        remaining: 1n,
        createdAt: 0,
        expiresAt: null,
      },
      { get: (order, key) => (looks++, order[key]) },
    );
  const own = Array.from({ length: 10_000 }, (_, i) => resting(i + 1, 'a', 1n + step * BigInt(i)));
  const matcher = new Matcher(10_001, [...own, resting(10_001, 'b', 20_000n)]);

  looks = 0;
  const { matches } = atOnce(
    matcher.place('a', { market: 'X', type: 'BUY', price: 20_000n, quantity: 2n }, 0),
  );
  expect(looks).toBeLessThan(100);
  expect(matches.map((match) => match.resting.id)).toEqual([10_001]);
});
