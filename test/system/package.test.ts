import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { clientsFor } from '../support/gateway.js';
import { openPage } from './support/browser.js';
import { copyCheckout } from './support/checkout.js';
import { ROOT, run } from './support/tools.js';

const CONSUMER = `
import { connect, type NotLive, type Top } from 'depthgate/client';

const client = connect(URL_OF_GATEWAY);
client.top('BTCUSDT', (state: Top | NotLive) => {
  // @ts-expect-error A price is out of reach until the status has been checked.
  void state.bid;
  if (state.status !== 'live') return;
  console.log(state.bid);
  client.close();
});`;

const LIBRARY_CONSUMER = `
import { type Client, openBooks, QueryError, type Settings } from 'depthgate';
import * as remote from 'depthgate/client';

const settings: Settings = { demo: true, symbols: ['BTCUSDT'], maxLag: 0 };
// @ts-expect-error There is no server.
export const wrong: Settings = { port: 8080 };
// @ts-expect-error These are the client's alone.
export type Options = import('depthgate').ConnectOptions;
export const either: () => Client = () => remote.connect('http://127.0.0.1:1');

const books: remote.Client = await openBooks(settings);
await new Promise((resolve) => books.top('BTCUSDT', (state) => state.status === 'live' && resolve(state)));
const failure = await books.getTop('NOSUCH').catch((error: unknown) => error);
if (failure instanceof QueryError && failure instanceof remote.QueryError && failure.code === 'BOOK_NOT_FOUND')
  console.log((await books.getQuote('BTCUSDT', { side: 'buy', qty: 1 })).avgPrice);
books.close();`;

/** The client's types are written by hand, so that users need no zod. This holds them to the routes' schemas. */
const REPLY_TYPES = `
import type { z } from '${ROOT}node_modules/zod/index.js';
import type * as schemas from '${ROOT}dist/outputs/http/schemas.js';
import type * as client from 'depthgate/client';

type Shape<T> = T extends readonly unknown[] ? Shape<T[number]>[]
  : T extends object ? { [Key in keyof T]-?: Key extends 'venue' | 'base' | 'quote' ? string : Shape<T[Key]> }
  : T extends string ? string : T;
${['books', 'book', 'top', 'tops', 'depth', 'quote', 'trades', 'best']
  .map((name) => {
    const served = `Shape<z.infer<typeof schemas.${name}Reply>>`;
    const typed = `Shape<client.${name[0].toUpperCase()}${name.slice(1)}Reply>`;
    return `export const ${name} = (a: ${served}, b: ${typed}): [${typed}, ${served}] => [a, b];`;
  })
  .join('\n')}`;

const PAGE = `<!doctype html><output></output><script type="module">
import { connect } from './index.js';

const { url, key } = Object.fromEntries(new URLSearchParams(location.search));
window.client = connect(url, { key, timeoutMs: 2000 });
client.top('BTCUSDT', (state) => {
  document.querySelector('output').textContent = state.bid ?? state.detail ?? state.reason;
});
</script>`;

const PRICE = /^\d+(\.\d+)?\n?$/;

let scratch;
const sources = {};

beforeAll(async () => {
  scratch = mkdtempSync(join(tmpdir(), 'depthgate-package-'));
  const checkout = join(scratch, 'checkout');
  await copyCheckout(checkout);
  sources.git = `git+${pathToFileURL(checkout)}`;
  symlinkSync(join(ROOT, 'node_modules'), join(checkout, 'node_modules'));
  // What an earlier build left of a source file that is gone.
  mkdirSync(join(checkout, 'dist'));
  writeFileSync(join(checkout, 'dist/left-over.js'), '');
  const output = await run('npm', ['pack', '--silent'], { cwd: checkout });
  sources.tarball = join(checkout, output.trim());
  return () => rmSync(scratch, { recursive: true, force: true });
});

async function install(spec, ...flags) {
  const directory = mkdtempSync(join(scratch, 'user-'));
  writeFileSync(join(directory, 'package.json'), '{"type":"module"}');
  await run('npm', ['install', '--prefer-offline', ...flags, spec], {
    cwd: directory,
    env: { ...process.env, npm_config_prefix: directory },
  });
  return directory;
}

async function startDemo(command, ...args) {
  const child = spawn(command, ['--demo', '--port', '0', '--no-stdout', ...args], { cwd: scratch });
  onTestFinished(() => child.kill('SIGKILL'));
  let logs = '';
  child.stderr.on('data', (text) => (logs += text));
  await once(child, 'spawn');
  const address = /"url":"(http:[^"]+)"/;
  await expect.poll(() => logs).toMatch(address);
  return { child, url: address.exec(logs)[1] };
}

async function expectDemoToServe(command) {
  const gateway = clientsFor((await startDemo(command)).url);
  await gateway.untilAllLive();
  expect((await gateway.request('/docs')).text).toContain('swagger-ui');
  expect((await gateway.request('/docs/static/swagger-ui-bundle.js')).status).toBe(200);
}

describe.for(['tarball', 'git'])('installed from %s', (source) => {
  let cwd;
  const inModules = (path) => join(cwd, 'node_modules', path);
  beforeAll(async () => {
    cwd = await install(sources[source]);
  });

  test('the demo runs, and /docs loads', () => expectDemoToServe(inModules('.bin/depthgate')));

  test('it ships the build, the types of the client and the library, and no more', () => {
    const built = readdirSync(join(ROOT, 'src'), { recursive: true })
      .filter((path) => path.endsWith('.ts'))
      .map((path) => `dist/${path.replace(/ts$/, 'js')}`);
    const assets = readdirSync(join(ROOT, 'src/viewers/web/static')).map(
      (file) => `dist/viewers/web/${file}`,
    );
    const shipped = readdirSync(inModules('depthgate'), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name).slice(inModules('depthgate/').length));
    const others = [
      'LICENSE',
      'README.md',
      'package.json',
      'dist/client/connect-options.d.ts',
      'dist/client/index.d.ts',
      'dist/client/query-error.d.ts',
      'dist/client/types.d.ts',
      'dist/library/index.d.ts',
      'dist/library/types.d.ts',
    ];
    expect(shipped.sort()).toEqual([...built, ...assets, ...others].sort());
    expect(readdirSync(inModules('.'))).not.toContain('typescript');
  });

  test('programs on the client and on the library compile, get a price, and end once they close', async () => {
    const { url } = await startDemo(inModules('.bin/depthgate'));
    writeFileSync(join(cwd, 'main.ts'), CONSUMER.replace('URL_OF_GATEWAY', JSON.stringify(url)));
    writeFileSync(join(cwd, 'library.ts'), LIBRARY_CONSUMER);
    const strict = ['--strict', '--exactOptionalPropertyTypes', '--noUncheckedIndexedAccess'];
    const tsc = (...flags) =>
      run(join(ROOT, 'node_modules/.bin/tsc'), [...strict, ...flags, 'main.ts', 'library.ts'], { cwd });
    await tsc('--module', 'preserve', '--moduleResolution', 'bundler', '--noEmit');
    await tsc('--module', 'nodenext');
    for (const program of ['main.js', 'library.js'])
      expect(await run('node', [program], { cwd, timeout: 60_000 })).toMatch(PRICE);
  });

  test.runIf(source === 'tarball')("the client's replies are typed as the routes' are", async () => {
    writeFileSync(join(cwd, 'replies.ts'), REPLY_TYPES);
    const flags = ['--strict', '--module', 'nodenext', '--skipLibCheck', '--noEmit'];
    expect(await run(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'replies.ts'], { cwd })).toBe('');
  });

  test('both can be required too, and nothing else can be imported', async () => {
    const node = (code) => run('node', ['--print', code], { cwd });
    expect(await node('Object.keys(require("depthgate/client")).join()')).toBe('QueryError,connect\n');
    expect(await node('Object.keys(require("depthgate")).join()')).toBe('QueryError,openBooks\n');
    await expect(node('import("depthgate/dist/cli/version.js")')).rejects.toThrow('PATH_NOT_EXPORTED');
  });
});

describe('installed globally', () => {
  let cwd;
  beforeAll(async () => {
    cwd = await install(sources.tarball, '--global');
  });

  test('the demo runs, and /docs loads', () => expectDemoToServe(join(cwd, 'bin/depthgate')));

  test('the client works in Chromium, with no bundler', async () => {
    const site = createServer(({ url }, response) => {
      const isScript = url.endsWith('.js');
      response.setHeader('content-type', isScript ? 'text/javascript' : 'text/html');
      response.end(
        isScript ? readFileSync(join(cwd, 'lib/node_modules/depthgate/dist/client', basename(url))) : PAGE,
      );
    });
    onTestFinished(() => site.close());
    await once(site.listen(0, '127.0.0.1'), 'listening');
    const origin = `http://127.0.0.1:${site.address().port}`;
    const key = 'a+key&more';
    const gateway = await startDemo(
      join(cwd, 'bin/depthgate'),
      '--api-keys',
      key,
      '--allowed-origins',
      origin,
    );
    const { page, errors } = await openPage();
    const visit = (key) => page.goto(`${origin}/?${new URLSearchParams({ url: gateway.url, key })}`);
    const untilShown = (text) => expect.poll(() => page.textContent('output')).toMatch(text);

    await visit('wrong');
    await untilShown('refused the API key');
    await visit(key);
    await untilShown(PRICE);
    expect(await page.evaluate("client.getTop('BTCUSDT').then(({ bid }) => bid)")).toMatch(PRICE);
    gateway.child.kill('SIGSTOP');
    await untilShown('no answer');
    gateway.child.kill('SIGCONT');
    await untilShown(PRICE);
    expect(errors).toEqual([]);
  });

  test('straight from git, which npm cannot do, it names a way that works', async () => {
    await expect(install(sources.git, '--global')).rejects.toThrow('npm pack --silent GIT_URL');
    const tarball = await run('npm', ['pack', '--silent', '--prefer-offline', sources.git], { cwd: scratch });
    await expectDemoToServe(join(await install(join(scratch, tarball.trim()), '--global'), 'bin/depthgate'));
  });
});
