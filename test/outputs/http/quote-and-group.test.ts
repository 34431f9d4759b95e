import { describe, expect, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { showLevels } from '../../support/levels.js';
import { naiveGroup, naiveQuote, toUnits, trimmed } from '../../support/naive-depth.js';
import { Seeded, tally } from '../../support/seeded.js';

const pairs = (text) => text.split(' ').map((level) => level.split(':'));

/** The horizons are at 89 and 115, with one known level past each. */
async function startBoundedBook() {
  const app = await startApp();
  const sides = { bids: pairs('100:1 99.5:2 90:3 89:4'), asks: pairs('101:1 102:2 110:3 115:4') };
  app.goLive('BTCUSDT', { ...sides, cutOff: true });
  app.update('BTCUSDT', { bids: [['85', '50']], asks: [['118', '50']] });
  return app;
}

test('the words of a query may have any letter case', async () => {
  const app = await startBoundedBook();
  for (const query of ['quote?side=BUY&qty=1', 'quote?side=Sell&qty=1', 'depth?limit=ALL&unverified=True']) {
    const ask = (text) => app.json(`/books/BTCUSDT/${text}`);
    expect(await ask(query)).toEqual(await ask(query.toLowerCase()));
  }
});

describe('/quote', () => {
  test('walks the book, and rounds against the order', async () => {
    const app = await startBoundedBook();
    expect((await app.request('/books/btcusdt/quote?side=buy&qty=3')).text).toBe(
      '{"symbol":"BTCUSDT","side":"buy","qty":"3","notional":"305","avgPrice":"101.666666666667",' +
        '"worstPrice":"102","slippageBps":"66.0067","complete":true,"updateId":2,"ts":1001}',
    );
    expect(await app.json('/books/BTCUSDT/quote?side=sell&qty=3')).toMatchObject({
      avgPrice: '99.666666666666',
      slippageBps: '33.3334',
    });
  });

  test('never spends more than a notional', async () => {
    const app = await startBoundedBook();
    const buy = (notional) => app.json(`/books/BTCUSDT/quote?side=buy&notional=${notional}`);
    expect(await buy('100')).toMatchObject({ qty: '0.990099', notional: '99.999999', complete: true });
    expect(await buy('101.0000001')).toMatchObject({ qty: '1', worstPrice: '101', complete: true });
    expect(await buy('0.00000001')).toMatchObject({ qty: '0', avgPrice: null, complete: true });
  });

  test('stops at the horizon, and at the end of a side', async () => {
    const app = await startBoundedBook();
    const buy = (qty) => app.json(`/books/BTCUSDT/quote?side=buy&qty=${qty}`);
    expect(await buy('10')).toMatchObject({ qty: '10', complete: true });
    expect(await buy('10.00000001')).toMatchObject({ qty: '10', worstPrice: '115', complete: false });
    app.goLive('BTCUSDT', { asks: [] });
    expect(await buy('1')).toMatchObject({ qty: '0', notional: '0', worstPrice: null, complete: false });
  });

  test('has no slippage against a best price of 0', async () => {
    const app = await startApp();
    app.goLive('BTCUSDT', { bids: [], asks: pairs('0:1 2:1') });
    const reply = await app.json('/books/BTCUSDT/quote?side=buy&notional=2');
    expect(reply).toMatchObject({ qty: '2', avgPrice: '1', slippageBps: null });
  });

  test('is refused while the book is not live', async () => {
    const app = await startApp();
    const ask = () => app.json('/books/BTCUSDT/quote?side=buy&qty=1');
    await ask();
    app.goDown('BTCUSDT', 'gap');
    expect(await ask()).toMatchObject({ statusCode: 503, reason: 'gap' });
  });
});

test('group= shows a bucket that the horizon cuts only as unverified, and limit counts buckets', async () => {
  const app = await startBoundedBook();
  async function grouped(query) {
    const { bids, asks } = await app.json(`/books/BTCUSDT/depth?${query}`);
    return `${showLevels(bids)} | ${showLevels(asks)}`;
  }
  expect(await grouped('group=10')).toBe('100:1 90:5 | 110:6');
  expect(await grouped('group=10&unverified=true')).toBe('100:1 90:5 80:54 | 110:6 120:54');
  expect(await grouped('group=5')).toBe('100:1 95:2 90:3 | 105:3 110:3 115:4');
  expect(await grouped('group=5&limit=1')).toBe('100:1 | 105:3');
});

test('a bad parameter gets its name and its rule', async () => {
  const app = await startApp();
  const cases = {
    'quote?qty=1': 'side must be "buy" or "sell"',
    'quote?side=buy': 'qty or notional must be given, and not both',
    'quote?side=buy&qty=1&notional=1': 'qty or notional must be given, and not both',
    'quote?side=buy&qty=1&qty=2': 'qty must be a decimal above 0',
  };
  for (const bad of ['', '0', '-1', '1e3', '0.00000000000000001', '9'.repeat(23)]) {
    cases[`quote?side=buy&notional=${bad}`] = 'notional must be a decimal above 0';
    cases[`depth?group=${bad}`] = 'group must be a decimal above 0';
  }
  for (const [path, message] of Object.entries(cases)) {
    const expected = { statusCode: 400, message: expect.stringContaining(message) };
    expect(await app.json(`/books/BTCUSDT/${path}`), path).toMatchObject(expected);
  }
});

test("quotes and buckets from part of a book equal a naive reference's, at any magnitude and precision", async () => {
  const app = await startApp();
  const random = new Seeded(1);
  const { count, rarerThan } = tally();
  const units = (digits, step) => (BigInt(random.digits(digits)) + 1n) * step;

  for (let run = 0; run < 150; run++) {
    const [tickDigits, qtyDigits] = [random.between(1, 12), random.between(1, 13)];
    // With 16 places, or with 8.
    const [tick, lot] = [random.pick([1n, 10n ** 8n]), random.pick([1n, 10n ** 8n])];
    const size = random.pick([3, 64, 65, 600]);
    const mid = units(tickDigits, tick) * 10n ** 4n + tick * 10n ** BigInt(tickDigits + 3);
    const ladder = (sign, price = mid) =>
      Array.from({ length: size + 20 }, () =>
        [(price += sign * units(tickDigits, tick)), units(qtyDigits, lot)].map(trimmed),
      );
    const whole = { bids: ladder(-1n), asks: ladder(1n) };
    const known = { bids: whole.bids.slice(0, size), asks: whole.asks.slice(0, size) };
    app.goLive('BTCUSDT', { ...known, cutOff: true });
    app.update('BTCUSDT', { bids: whole.bids.slice(-10), asks: whole.asks.slice(-10) });

    const side = random.pick(['buy', 'sell']);
    const qty = (lot * 10n ** BigInt(qtyDigits) * BigInt(random.between(1, size * 8))) / 10n;
    const order = random.pick([{ qty: trimmed(qty) }, { notional: trimmed((qty * mid) / 10n ** 16n + 1n) }]);
    const quote = await app.json(`/books/BTCUSDT/quote?${new URLSearchParams({ side, ...order })}`);
    expect(quote, `run ${run}`).toMatchObject(naiveQuote(known, side, order));
    count(`${Object.keys(order)[0]} ${quote.complete}`);

    const group = trimmed(units(tickDigits + 1, tick));
    const depth = await app.json(`/books/BTCUSDT/depth?limit=all&group=${group}`);
    for (const [name, sign] of Object.entries({ bids: 1n, asks: -1n })) {
      const horizon = toUnits(known[name].at(-1)[0]);
      const isWhole = ([price]) => (toUnits(price) - horizon) * sign >= 0n;
      expect(depth[name], `run ${run}`).toEqual(naiveGroup(whole[name], name, group).filter(isWhole));
    }
  }
  expect(rarerThan(10, ['qty true', 'qty false', 'notional true', 'notional false'])).toEqual([]);
});
