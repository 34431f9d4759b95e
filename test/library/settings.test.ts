import { expect, onTestFinished, test, vi } from 'vitest';
import { readSettings } from '../../src/library/settings.js';

test('settings are natural values, and no variable is read', () => {
  vi.stubEnv('DEPTHGATE_MAX_BOOKS', '7');
  onTestFinished(() => vi.unstubAllEnvs());
  const venues = { okx: { restUrl: 'http://127.0.0.1:1' } };
  const given = {
    symbols: ['btc/usdt', 'BTCUSDT'],
    lines: 2,
    maxLag: 1.5,
    demo: false,
    seed: undefined,
    venues,
  };

  expect(readSettings(given)).toMatchObject({
    ...given,
    symbols: ['BTCUSDT'],
    seed: 1,
    maxBooks: 5000,
    logLevel: 'silent',
  });
});

test.each([
  ['BTCUSDT', 'takes an object of settings'],
  [['BTCUSDT'], 'takes an object of settings'],
  [null, 'takes an object of settings'],
  [{ symbol: 'BTCUSDT' }, 'no setting "symbol". Did you mean symbols?'],
  [{ apiKeys: ['a'] }, 'no setting "apiKeys". It has symbols, venue, demo'],
  [{ symbols: [] }, 'symbols is [], but it must name at least one symbol'],
  [{ symbols: new Set(['BTCUSDT']) }, 'must be a list'],
  [{ lines: 3 }, /^lines is .*3.* must be a whole number from 1 to 2/],
  [{ maxLag: NaN }, /^maxLag is .*NaN.* must be a number of seconds/],
  [{ maxLag: 0.1 }, 'maxLag is 0.1, but diffs come only every 100ms'],
  [{ venue: () => 'spot' }, /^venue is .* must be one of spot/],
  [{ demo: true, restUrl: 'http://127.0.0.1:1' }, 'cannot go with restUrl'],
  [{ onError: true }, 'onError must be a function'],
])('%o is refused', (settings, message) => {
  expect(() => readSettings(settings)).toThrow(message);
  expect(() => readSettings(settings)).toThrow(TypeError);
});
