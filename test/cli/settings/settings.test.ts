import { describe, expect, test } from 'vitest';
import { parseArguments } from '../../../src/cli/settings/arguments.js';
import { misspelledVariables } from '../../../src/cli/settings/environment.js';
import { loadSettings } from '../../../src/cli/settings/load.js';
import { UsageError } from '../../../src/util/usage-error.js';
import { scratchFile } from '../../support/scratch.js';

const load = (args, env = {}, warn = () => {}) => loadSettings(parseArguments(args), env, warn);
const fromFile = (content) => ['--config', scratchFile('settings.yaml', content)];

function warnings(args, env) {
  const all = [];
  load(args, env, (warning) => all.push(warning));
  return all;
}

function complaint(args, env) {
  try {
    load(args, env);
  } catch (error) {
    if (error instanceof UsageError) return error.message;
    throw error;
  }
  return 'accepted';
}

describe('settings', () => {
  test('have the documented defaults', () => {
    expect(load([])).toMatchObject({
      symbols: ['BTCUSDT', 'ETHUSDT'],
      host: '127.0.0.1',
      port: 8080,
      venue: 'spot',
      updateSpeed: '100ms',
      decoder: 'scan',
      staleAfter: 10,
      connectionMaxAge: 23 * 3600,
      auditInterval: 600,
      drainDelay: 0,
      stdout: true,
      logLevel: 'info',
      apiKeys: [],
      demo: false,
    });
  });

  test('come from flags, then variables, then the file', () => {
    const file = fromFile('port: 1\nstaleAfter: 1\ndrainDelay: 0.5\nsymbols: [A, B]');
    const env = { DEPTHGATE_PORT: '2', DEPTHGATE_STALE_AFTER: '2', DEPTHGATE_DRAIN_DELAY: '' };
    const expected = { port: 3, staleAfter: 2, drainDelay: 0.5, symbols: ['C'] };
    expect(load([...file, '--port=3', '--symbols', 'C'], env)).toMatchObject(expected);
    expect(load([], { DEPTHGATE_CONFIG: file[1] }).port).toBe(1);
  });

  test('take symbols as people spell them, and merge duplicates', () => {
    const args = ['--symbols', ' btc/usdt, BTC-USDT eth / usdt,', '--symbols', '币安人生usdt'];
    expect(load(args).symbols).toEqual(['BTCUSDT', 'ETHUSDT', '币安人生USDT']);
  });

  test('name a book by its venue, unless that is the default one', () => {
    const symbols = ['--symbols', 'spot:BTCUSDT,btcusdt,USDM:btc/usdt'];
    expect(load(symbols).symbols).toEqual(['BTCUSDT', 'usdm:BTCUSDT']);
    expect(load([...symbols, '--venue', 'usdm']).symbols).toEqual(['spot:BTCUSDT', 'BTCUSDT']);
    expect(load(['--venue', 'coinm']).symbols).toEqual(['BTCUSD_PERP', 'ETHUSD_PERP']);
  });

  test("take the venues' URLs from the file, or as JSON", () => {
    const venues = { usdm: { restUrl: 'http://127.0.0.1:1' } };
    expect(load(fromFile('venues:\n  usdm:\n    restUrl: http://127.0.0.1:1/')).venues).toEqual(venues);
    expect(load([], { DEPTHGATE_VENUES: JSON.stringify(venues) }).venues).toEqual(venues);
  });

  test.each([
    ['localhost:8080', 'http://localhost:8080'],
    ['localhost', 'http://localhost'],
    ['[::1]:8080/md/', 'http://[::1]:8080/md'],
    ['depthgate.markets.svc:8080', 'http://depthgate.markets.svc:8080'],
    ['md.example/stream', 'https://md.example/stream'],
    ['md.example:8443/api/v1', 'https://md.example:8443/api/v1'],
    ['HTTP://md.example', 'http://md.example'],
  ])('take the URL %s for %s', (given, url) => {
    expect(load(['watch', 'BTCUSDT', '--url', given]).url).toBe(url);
  });

  test('take every address without its scheme or with its default port, and words in any case', () => {
    const file = fromFile(`{ role: Ingest, natsUrl: [localhost:4222, 'TLS://localhost'], wsUrl: 127.0.0.1:1,
      venues: { USDM: { restUrl: localhost:2 } }, allowedOrigins: [localhost:3000, a.example, 'https://b.example:443'] }`);
    expect(load(file)).toMatchObject({
      natsUrl: ['nats://localhost:4222', 'tls://localhost'],
      wsUrl: 'ws://127.0.0.1:1',
      venues: { usdm: { restUrl: 'http://localhost:2' } },
      allowedOrigins: ['http://localhost:3000', 'https://a.example', 'https://b.example'],
    });
  });

  test('take --no-stdout as a variable and a key too, in either form', () => {
    expect(load(['--no-stdout']).stdout).toBe(false);
    expect(load(['--no-stdout=false']).stdout).toBe(true);
    expect(load([], { DEPTHGATE_STDOUT: 'off' }).stdout).toBe(false);
    expect(load([], { DEPTHGATE_NO_STDOUT: '1' }).stdout).toBe(false);
    expect(load(fromFile('noStdout: true')).stdout).toBe(false);
    expect(load(fromFile('stdout: true'), { DEPTHGATE_NO_STDOUT: 'yes' }).stdout).toBe(false);
    expect(complaint([], { DEPTHGATE_NO_STDOUT: 'maybe' })).toBe(
      'DEPTHGATE_NO_STDOUT is "maybe", but it must be true or false',
    );
    expect(misspelledVariables({ DEPTHGATE_NO_STDOUT: '1' })).toEqual([]);
  });

  test('ignore what Kubernetes sets for a Service named depthgate, and warn of a near miss', () => {
    const env = {
      DEPTHGATE_PORT: 'tcp://10.0.0.1:80',
      DEPTHGATE_SERVICE_HOST: '10.0.0.1',
      DEPTHGATE_SYMBOL: 'A',
    };
    expect(load([], env).port).toBe(8080);
    expect(misspelledVariables(env)).toEqual([
      'Ignoring the variable DEPTHGATE_SYMBOL. Did you mean DEPTHGATE_SYMBOLS?',
    ]);
  });
});

describe('wrong usage', () => {
  test.each([
    [['--port', '80a'], '--port is "80a", but it must be a whole number from 0 to 65535'],
    [['--stale-after', '10s'], '--stale-after is "10s", but it must be a number of seconds'],
    [['--decoder', 'fast'], '--decoder is "fast", but it must be one of scan, json'],
    [['--symbols', 'BTC$'], 'and "BTC$" is none'],
    [['--symbols', 'usd:BTCUSDT'], 'The venues are spot, us, testnet, usdm, coinm'],
    [['simulate', '--symbols', 'usdm:BTCUSDT'], 'Start one for each --venue'],
    [
      ['--venues', '{"moon":{}}'],
      'must map venues (spot, us, testnet, usdm, coinm, okx, bybit, bybit-linear, coinbase, kraken)',
    ],
    [['--venues', '{"usdm":{"wsUrl":"http://127.0.0.1"}}'], 'has a usdm.wsUrl that must be a ws://'],
    [['--demo', '--venues', '{}'], 'cannot go with --venues'],
    [['--symbols', ','], 'must name at least one symbol'],
    [['--rest-url', 'http://127.0.0.1/api/v3'], 'without the API path'],
    [['watch', 'A', '--url', '8080'], 'such as http://127.0.0.1:8080'],
    [['--ws-url', 'http://127.0.0.1'], 'must be a ws:// or wss:// URL'],
    [['--allowed-origins', '*.example.com'], 'such as https://app.example.com'],
    [['--demo', '--ws-url', 'ws://127.0.0.1'], 'cannot go with --ws-url'],
    [['--symbol', 'A'], 'There is no flag "--symbol". Did you mean --symbols?'],
    [['--port', '--demo'], '--port needs a value'],
    [['--speed', '2'], 'only to replay'],
    [['replya'], 'Did you mean replay?'],
    [['replay'], 'Name the recordings'],
    [['--symbols', 'A', 'B'], 'Lists take commas'],
    [['--config', 'no-such-file.yaml'], 'Cannot read the settings file no-such-file.yaml'],
  ])('%j is named, with the mend', (args, message) => {
    expect(complaint(args)).toContain(message);
  });

  test('names every bad value, and where it came from', () => {
    const file = fromFile('venue: moon');
    expect(complaint(file, { DEPTHGATE_PORT: '-1' }).split('\n')).toEqual([
      expect.stringContaining(`venue in ${file[1]} is "moon"`),
      expect.stringMatching(/^DEPTHGATE_PORT is "-1"/),
    ]);
  });

  test.each([
    ['a space between keys', () => ['--api-keys', 'first', 'hush']],
    ['a key that is not ASCII', () => ['--api-keys', 'hushé']],
    ['a password in a URL', () => ['--rest-url', 'ftp://me:hush@127.0.0.1']],
    ['a password with an @', () => ['--rest-url', 'me:a@hush@127.0.0.1']],
    [
      "a password in a venue's URL",
      () => fromFile('venues: { usdm: { restUrl: "ftp://me:hush@127.0.0.1" } }'),
    ],
    ['an admin token with a space', () => ['--admin-token', 'hush hush']],
    ['broken YAML', () => fromFile('apiKeys: ["a"] hush\n')],
    ['a key that starts with |', () => fromFile('apiKeys: |hush\n')],
    ['a key that starts with *', () => fromFile('apiKeys: *hush\n')],
  ])('shows no secret: %s', (_name, args) => {
    expect(complaint(args())).not.toMatch(/hush|accepted/);
  });

  test.each([
    ['an unset shell variable', () => ['--api-keys', '']],
    ['a key that YAML takes for a comment', () => fromFile('apiKeys: #hush')],
    ['a key that YAML takes for a tag', () => fromFile('apiKeys: !hush')],
  ])('never leaves the gateway open when keys were meant: %s', (_name, args) => {
    expect(complaint(args())).not.toMatch(/hush|accepted/);
  });
});

describe('a settings file', () => {
  const YAML =
    '# café\nsymbols:\n  - btcusdt\n  - 币安人生USDT\nport: 9000\napiKeys: [0123, 1e5]\nrestUrl:\n';
  const JSON_TEXT = JSON.stringify(
    { symbols: 'btcusdt, 币安人生USDT', port: 9000, apiKeys: ['0123', '1e5'] },
    null,
    '\t',
  );
  const utf16 = (text) => Buffer.from(text, 'utf16le');

  test.each([
    ['as is', (text) => text],
    ['with a byte-order mark', (text) => `\ufeff${text}`],
    ['with CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['with a // comment', (text) => `// mine\n${text}`],
    ['copied from a web page', (text) => `\`\`\`yaml\n${text.replaceAll(': ', ':\u00a0')}\n\`\`\``],
    ['in UTF-16', (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['in big-endian UTF-16', (text) => utf16(`\ufeff${text}`).swap16()],
    ['in UTF-16 without a mark', utf16],
  ])('in YAML or JSON works %s', (_name, save) => {
    for (const text of [YAML, JSON_TEXT]) {
      const expected = { symbols: ['BTCUSDT', '币安人生USDT'], port: 9000, apiKeys: ['0123', '1e5'] };
      expect(load(fromFile(save(text)))).toMatchObject(expected);
    }
  });

  test('may be empty', () => {
    expect(load(fromFile(''))).toEqual(load([]));
  });

  test.each([
    ['simbols: A', 'has the unknown key "simbols". Did you mean symbols?'],
    ['rest-url: http://127.0.0.1', 'Did you mean restUrl?'],
    ['port: 1\nport: 2', 'line 2'],
    ['- BTCUSDT', 'must hold settings as keys and values'],
    ['port: [1, 2]', 'must be a single value'],
    [Buffer.from('host: café', 'latin1'), 'Save it as UTF-8'],
  ])('with a fault gets a message that names it (%#)', (content, message) => {
    expect(complaint(fromFile(content))).toContain(message);
  });
});

describe('a variable in the file', () => {
  test('stands for its value in any text, and is never read as YAML or expanded again', () => {
    const file = fromFile(
      [
        'apiKeys: ["${KEYS}", "x-${PORT}"]',
        'port: ${PORT}',
        'noStdout: ${QUIET}',
        'natsPassword: ${ODD}',
        'venues: { usdm: { restUrl: "http://127.0.0.1:${PORT}" } }',
      ].join('\n'),
    );
    const env = { KEYS: 'a,b\n', PORT: '9', QUIET: 'yes', ODD: '#: [$& ${PORT}' };
    expect(load(file, env)).toMatchObject({
      apiKeys: ['a', 'b', 'x-9'],
      port: 9,
      stdout: false,
      natsPassword: env.ODD,
      venues: { usdm: { restUrl: 'http://127.0.0.1:9' } },
    });
    expect(warnings(file, env)).toEqual([]);
  });

  test.each([
    ['KEY', {}],
    ['KEY', { KEY: ' ' }],
    ['toString', {}],
  ])('is an error if it has no value: %s in %j', (name, env) => {
    expect(complaint(fromFile(`apiKeys: ["\${${name}}"]`), env)).toMatch(
      new RegExp(`^apiKeys in .* needs the variable ${name}, which is unset or empty`),
    );
  });

  test('is not needed where a flag goes first, or by another command', () => {
    const file = fromFile('apiKeys: ${KEY}');
    expect(load([...file, '--api-keys', '${A}']).apiKeys).toEqual(['${A}']);
    expect(complaint(['watch', 'BTCUSDT', ...file])).toBe('accepted');
  });

  test('needs quotes between brackets, as the error says', () => {
    expect(complaint(fromFile('apiKeys: [${KEY}]'))).toContain('Put ${NAME} in quotes');
  });

  test.each([
    ['$${KEY}', '${KEY}', 0],
    ['a$$b$KEY${', 'a$$b$KEY${', 0],
    ['$KEY', '$KEY', 1],
    ['${KEY:-hush}', '${KEY:-hush}', 1],
  ])('is not meant by %s', (written, key, warningCount) => {
    const file = fromFile(`apiKeys: ['${written}']`);
    expect(load(file, { KEY: 'value' }).apiKeys).toEqual([key]);
    expect(warnings(file)).toHaveLength(warningCount);
    expect(warnings(file).join()).not.toContain('hush');
  });
});

describe('a gateway with no key', () => {
  test.each([
    ...['', '# apiKeys: [a]', '{}', 'port:'].map((text) => [
      () => fromFile(text),
      {},
      'settings.yaml is empty',
    ]),
    ...['[]', '""', '[""]'].map((keys) => [() => fromFile(`apiKeys: ${keys}`), {}, 'apiKeys in ']),
    [() => [...fromFile('apiKeys: [a]'), '--api-keys', ','], {}, '--api-keys is empty'],
    [() => ['replay', 'file'], { DEPTHGATE_API_KEYS: '' }, 'DEPTHGATE_API_KEYS is empty'],
    [() => [], { DEPTHGATE_CONFIG: '' }, 'DEPTHGATE_CONFIG is empty'],
    [() => [], { DEPTHGATE_KEY: 'a' }, 'DEPTHGATE_KEY is only for depthgate watch'],
    [() => ['--host', '0.0.0.0'], {}, 'listens on 0.0.0.0'],
  ])('warns if that may be an accident (%#)', (args, env, cause) => {
    expect(warnings(args(), env)).toEqual([expect.stringContaining(cause)]);
  });

  test('is nothing to warn of on loopback, and nor is an empty file beside a key', () => {
    expect(warnings([])).toEqual([]);
    expect(warnings(fromFile('port: 1'))).toEqual([]);
    expect(warnings(fromFile(''), { DEPTHGATE_API_KEYS: 'a' })).toEqual([]);
  });
});
