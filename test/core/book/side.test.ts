import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { formatDecimal } from '../../../src/core/book/decimal.js';
import { LevelList } from '../../../src/core/book/level-list.js';
import { Side } from '../../../src/core/book/side.js';
import { levelList, showLevels } from '../../support/levels.js';
import { Seeded } from '../../support/seeded.js';

const UNIT = 10n ** 16n;
const COARSE = 10n ** 8n;

function fromUnits(levels) {
  const list = new LevelList();
  for (const [price, qty] of levels) list.push(price, qty);
  return list;
}

const showUnits = (levels) => showLevels(levels.map((level) => level.map((units) => formatDecimal(units))));

/** What a side should be, with no thought for speed. */
class NaiveSide {
  levels = new Map();
  horizon = null;

  constructor(name, cap) {
    this.isBetter = (a, b) => (name === 'bid' ? a > b : a < b);
    this.cap = cap;
  }

  isKnown = (price) => this.horizon === null || !this.isBetter(this.horizon, price);
  all = () => [...this.levels].sort(([a], [b]) => (this.isBetter(a, b) ? -1 : 1));
  verified = () => this.all().filter(([price]) => this.isKnown(price));

  apply(changes) {
    for (const [price, qty] of changes) {
      if (qty === 0n) this.levels.delete(price);
      else this.levels.set(price, qty);
    }
    if (this.levels.size <= this.cap) return;
    const kept = this.all().slice(0, Math.ceil(this.cap * 0.9));
    this.levels = new Map(kept);
    if (this.isKnown(kept.at(-1)[0])) this.horizon = kept.at(-1)[0];
  }

  /** Returns a snapshot of the best `depth` levels, whose horizon holds if it is the deeper one. */
  refresh(depth) {
    const best = this.all().slice(0, depth);
    if (best.length < depth) this.horizon = null;
    else if (!this.isKnown(best.at(-1)[0])) this.horizon = best.at(-1)[0];
    return best;
  }
}

/** In units of 1e-8, unless they name another. */
const VALUES = {
  'everyday values': { base: 6_000_000_000_000n, tick: 1_000_000n, qtyDigits: 12 },
  'prices from zero up': { base: 0n, tick: 1n, qtyDigits: 2 },
  'quantities that turn wide': { base: 10n ** 8n, tick: 10n ** 8n, qtyDigits: 15, rareQtyDigits: 25 },
  'prices one unit apart across 2^53': { base: 2n ** 53n - 100n, tick: 1n, qtyDigits: 8 },
  'prices one unit apart across 2^63': { base: 2n ** 63n - 100n, tick: 1n, qtyDigits: 20 },
  'prices of 30 digits': { base: 10n ** 29n, tick: 10n ** 12n + 1n, qtyDigits: 30 },
  'fine values from zero up': { unit: 1n, base: 0n, tick: 1n, qtyDigits: 2 },
  'fine prices across 1e-8': { unit: 1n, base: COARSE - 100n, tick: 1n, qtyDigits: 12, rareQtyDigits: 25 },
  'fine prices that share their first double': { unit: 1n, base: 10n ** 29n - 100n, tick: 1n, qtyDigits: 30 },
};

describe.each(['bid', 'ask'])('the %s side', (name) => {
  test.each(Object.keys(VALUES))('equals a naive model with %s', (kind) => {
    const { unit = COARSE, base, tick, qtyDigits, rareQtyDigits = qtyDigits } = VALUES[kind];
    for (const [seed, [range, cap]] of [
      [8, 1000],
      [200, 1000],
      [200, 40],
      [900, 1000],
    ].entries()) {
      const random = new Seeded(seed);
      const model = new NaiveSide(name, cap);
      let side = new Side(name, cap);
      for (let step = 0; step < 120; step++) {
        // Spells of growth and of decay, so that storage fills up, empties and is used again.
        const removalShare = [0, 0.4, 0.95, 0.2][Math.floor(step / 15) % 4];
        const changes = Array.from({ length: random.between(0, range / 4) }, () => [
          unit * (base + tick * BigInt(random.between(0, range))),
          random.chance(removalShare)
            ? 0n
            : unit * BigInt(random.digits(random.chance(0.002) ? rareQtyDigits : qtyDigits)),
        ]);
        if (random.chance(0.7)) changes.sort(([a], [b]) => Number(a - b));
        if (random.chance(0.5)) changes.reverse();
        side.apply(fromUnits(changes));
        model.apply(changes);

        if (random.chance(0.06)) {
          const depth = random.between(1, range / 2);
          const best = model.refresh(depth);
          const older = side;
          side = new Side(name, cap);
          side.load(fromUnits(best), best.length === depth);
          if (random.chance(0.5)) side.extendWith(older);
          else Object.assign(model, { levels: new Map(best), horizon: best[depth - 1]?.[0] ?? null });
        }

        const [all, verified] = [model.all(), model.verified()];
        const best = new LevelList(1);
        side.readBest(best);
        expect({
          count: side.count,
          horizon: side.horizon,
          topIsVerified: side.topIsVerified,
          best: showLevels(best),
          bestFive: showLevels(side.levels(5)),
          verified: side.levels().count,
          all: showLevels(side.levels(Infinity, null)),
        }).toEqual({
          count: all.length,
          horizon: model.horizon,
          topIsVerified: model.horizon === null || verified.length > 0,
          best: showUnits(all.slice(0, 1)),
          bestFive: showUnits(verified.slice(0, 5)),
          verified: verified.length,
          all: showUnits(all),
        });
      }
    }
  });

  test.each([10n ** 12n, 2n ** 63n * COARSE])(
    'equals the model while a long side grows at its far end, near %i',
    (base) => {
      const random = new Seeded(1);
      const model = new NaiveSide(name, Infinity);
      const side = new Side(name);
      const priceAt = (depth) => base + BigInt(name === 'bid' ? -depth : depth);
      for (let far = 0; far < 12_000; far += 200) {
        const changes = Array.from({ length: 100 }, (_, i) => [
          [priceAt(far + 2 * i), 1n],
          [priceAt(random.between(0, far)), random.chance(far < 6000 ? 0.3 : 0.95) ? 0n : 2n],
        ]).flat();
        side.apply(fromUnits(changes));
        model.apply(changes);
        expect(showLevels(side.levels())).toBe(showUnits(model.all()));
      }
    },
  );
});

function bids(prices, { cutOff = false, cap } = {}) {
  const side = new Side('bid', cap);
  side.load(levelList(prices.map((price) => [price, 1])), cutOff);
  return side;
}

describe('the horizon', () => {
  test('vouches for its own price, and for nothing past it', () => {
    const side = bids([10, 9], { cutOff: true });
    side.apply(levelList('10:0 7:1'));
    expect([side.topIsVerified, showLevels(side.levels())]).toEqual([true, '9:1']);
    side.apply(levelList('9:0'));
    expect([side.topIsVerified, showLevels(side.levels())]).toEqual([false, '']);
    expect(showLevels(side.levels(Infinity, null))).toBe('7:1');
  });

  test('is absent from a side that came back whole, which is verified even when empty', () => {
    const side = bids([10]);
    side.apply(levelList('10:0'));
    expect([side.horizon, side.topIsVerified]).toEqual([null, true]);
  });

  test('is not pulled in by a shallower snapshot, which decides only the levels that it covers', () => {
    const side = bids([10, 8], { cutOff: true });
    side.extendWith(bids([10, 9, 8, 7, 6], { cutOff: true }));
    expect([side.horizon, showLevels(side.levels())]).toEqual([6n * UNIT, '10:1 8:1 7:1 6:1']);
  });
});

describe('the level cap', () => {
  test('drops the farthest levels and pulls the horizon in', () => {
    const side = bids([20, 19, 18, 17, 16, 15, 14, 13, 12, 11], { cap: 10 });
    side.apply(levelList('1:1'));
    expect([side.count, side.horizon]).toEqual([9, 12n * UNIT]);
  });

  test.each([
    ['far levels keep coming', (price) => [[price, 1n]]],
    [
      'levels come and go at ever new prices',
      (price) => [
        [price, 1n],
        [price < 502n ? 0n : price - 500n, 0n],
      ],
    ],
  ])('keeps memory flat while %s', (_, changesAt) => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const bytesHeld = () => {
      // The second run waits until the buffers that the first found are freed.
      collect();
      collect();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      return heapUsed + arrayBuffers;
    };
    const side = new Side('ask', 1000);
    side.apply(fromUnits([[1n, 1n]]));
    const before = bytesHeld();
    for (let start = 2; start < 400_000; start += 100) {
      side.apply(fromUnits(Array.from({ length: 100 }, (_, i) => changesAt(BigInt(start + i))).flat()));
    }
    // Keeping them all would take over 6 MB.
    expect(bytesHeld() - before).toBeLessThan(2 ** 21);
    expect(side.count).toBeLessThanOrEqual(1000);
    expect(side.levels(1).price(0)).toBe(1n);
  });
});
