import { get as httpGet } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { Child } from '../harness/child.js';
import { interleave, pluck } from '../harness/rounds.js';
import { median, quantile } from '../harness/statistics.js';
import type { Suite } from '../harness/suite.js';
import type { HeavyClient } from '../peers/heavy-client.js';
import { startBystander } from '../sockets/bystander.js';
import { SECRET, storeDirectory, TOKENS } from '../sockets/orders.js';
import { get, startDepthgate } from '../sockets/servers.js';
import { simulate } from '../traffic/recording.js';
import { booksOf, Tape, topMovingTape } from '../traffic/tape.js';

const BOOKS = 302;
const LEVELS = 5000;
const [DEEP, WATCHED] = ['DEEPUSDT', 'WATCHEDUSDT'];
const WHOLE_BOOK = `/books/${DEEP}/depth?limit=all`;
const ROUND_MS = 600;
const ORDERS = 10_000;
const EXPIRY_MS = 3000;

let serial = 0;
/** No two are alike, so no reply is cached. */
const many = <T>(length: number, make: (unique: number) => T): T[] =>
  Array.from({ length }, () => make(++serial));

/** What each kind of client does once. It is repeated until the round is over. */
function kindsOf(heavy: Child<HeavyClient>, url: string): Record<string, () => Promise<unknown>> {
  const ask = (lists: string[][], status: string = '200'): Promise<void> =>
    heavy.call('ask', url, lists, status);
  const talk = (messages: object[], stayMs: number = 0): Promise<void> =>
    heavy.call('talk', url, messages, stayMs);
  const book = (op: string, symbol: string, depth: number): object => ({
    op,
    channel: 'book',
    symbols: [symbol],
    depth,
  });
  return {
    None: () => setTimeout(ROUND_MS),
    '100 pipelined `/depth?group`': () =>
      ask([many(100, (n) => `${WHOLE_BOOK}&group=0.01${String(n).padStart(6, '0')}`)]),
    '100 pipelined large `/quote`': () =>
      ask([many(100, (n) => `/books/${DEEP}/quote?side=buy&qty=${1e9 + n}`)]),
    '50 connections, `/depth?limit=all`': () => ask(many(50, () => [WHOLE_BOOK])),
    '50 connections, `/books` and `/metrics`': () => ask(many(50, () => ['/books', '/metrics'])),
    '50 connections, 200 pipelined `/top`': () => ask(many(50, () => many(200, () => `/books/${DEEP}/top`))),
    '1000 pipelined unknown books': () => ask([many(1000, (n) => `/books/NO${n}USDT/top`)], '404'),
    '500 pairs of subscribe and unsubscribe': () =>
      talk(many(500, () => ['subscribe', 'unsubscribe'].map((op) => book(op, DEEP, 1000))).flat()),
    '`*` at depth 1000': () => talk([book('subscribe', '*', 1000)], ROUND_MS),
    '`*` at every depth': () =>
      talk(
        [5, 10, 20, 50, 100, 500, 1000].map((depth) => book('subscribe', '*', depth)),
        ROUND_MS,
      ),
    '10,000 orders, and one that takes them all': async () => {
      await heavy.call('rest', url, TOKENS[0], ORDERS);
      await heavy.call('sweep', url, TOKENS[1], ORDERS);
    },
    '10,000 orders that expire together': async () => {
      await heavy.call('rest', url, TOKENS[0], ORDERS, Date.now() + EXPIRY_MS);
      while (!(await get(`${url}/books/local:MAIN/depth?limit=1`)).includes('"asks":[]'))
        await setTimeout(50);
    },
  };
}

/** From the request to the head of the reply, which leaves once the body is made. */
function renderMs(url: string): Promise<number> {
  const askedAt = performance.now();
  return new Promise((resolve, reject) => {
    httpGet(`${url}${WHOLE_BOOK}&uncached=${++serial}`, (response) => {
      const ms = performance.now() - askedAt;
      response.resume().on('end', () => resolve(ms));
    }).on('error', reject);
  });
}

export const fairness: Suite = {
  title: 'A bystander beside a heavy client',
  method:
    `${BOOKS} books tick together every 100 ms, one of them with ${LEVELS} levels a side. The bystander follows the top ` +
    'of one that ticks every 2 ms, and each of its events is checked. Its wait runs from the upstream frame to the ' +
    'event. The heavy client has a process of its own, and every reply to it must have the right status. The measure ' +
    'beside it is three times what the idle gateway takes to begin its reply with the whole deep book, uncached.',
  async *run(context) {
    const books = booksOf(
      context.recordings.map((recording) => new Tape(recording)),
      BOOKS - 2,
    );
    const watched = topMovingTape(context.recordings[0]);
    books
      .set(WATCHED, watched)
      .set(DEEP, new Tape(await simulate('BTCUSDT', { levels: LEVELS, ticks: 100 })));
    const orders = [
      '--orders-dir',
      storeDirectory(),
      '--orders-secret',
      SECRET,
      '--max-open-orders',
      `${2 * ORDERS}`,
    ];
    const depthgate = await startDepthgate(books, ['--no-stdout', ...orders]);
    const watch = await startBystander(depthgate, WATCHED, watched);
    const heavy = new Child<HeavyClient>(new URL('../peers/heavy-client.js', import.meta.url));
    await heavy.ready;

    const kinds = Object.entries(kindsOf(heavy, depthgate.url)).map(([name, act], index) => ({
      name,
      act,
      child: depthgate.child,
      isSubject: index === 0,
    }));
    const limits: number[] = [];
    const samples = await interleave(context, 'fairness', kinds, async ({ act }) => {
      const waits = await watch(async () => {
        for (const end = performance.now() + ROUND_MS; performance.now() < end;) await act();
      });
      const renders: number[] = [];
      while (renders.length < 5) renders.push(await renderMs(depthgate.url));
      limits.push(3 * median(renders));
      return { p99: quantile(waits, 0.99), longest: Math.max(...waits) };
    });
    for (const key of ['p99', 'longest'] as const) {
      for (const [index, { name }] of kinds.entries()) {
        const ours = pluck(samples[index], key);
        yield { measure: `${name}: ${key}`, unit: 'ms', ours, peer: 'Three whole books', theirs: limits };
      }
    }
  },
};
