import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { assertAgreement } from '../harness/agreement.js';
import type { Methods } from '../harness/calls.js';
import { Child } from '../harness/child.js';
import type { Probe } from '../harness/probe.js';
import type { Contender } from '../harness/rounds.js';
import type { Books } from '../traffic/tape.js';
import { type Sides, sidesToNumbers, type WireSides } from '../traffic/wire.js';
import { type Exchange, type Snapshots, startExchange } from './exchange.js';
import { textFrames } from './frames.js';

export const DEPTHGATE = new URL('../../../dist/cli/main.js', import.meta.url);
/** A contender idles while the others have their turn. That is no reason to check on a stream or a client. */
export const NEVER = '3600';

/** For `--api-keys`. Every request carries it, and a server without keys ignores it. */
export const API_KEY = randomBytes(24).toString('hex');
export const WITH_KEY = { authorization: `Bearer ${API_KEY}` };

const MAX_BOOKS_WITH_ALL_STREAMS = 341;

/** A running contender with its own exchange. */
export interface Server<B extends Snapshots = Books, Own extends Methods = Probe> extends Contender {
  child: Child<Own>;
  url: string;
  books: B;
  exchange: Exchange;
  /** Ticks that it has been sent. */
  position: number;
}

/** Starts the built command with its default settings, but for `flags`, and waits until every book is live. */
export async function startDepthgate<B extends Snapshots>(
  books: B,
  flags: string[] = ['--no-stdout'],
): Promise<Server<B>> {
  const exchange = await startExchange(books);
  const settings = {
    symbols: [...books.keys()].join(','),
    port: '0',
    // The exchange takes one connection, which has room for so many books only with one stream each.
    streams: books.size > MAX_BOOKS_WITH_ALL_STREAMS ? 'depth' : 'depth,bbo,trades',
    'rest-url': `http://${exchange.address}`,
    'ws-url': `ws://${exchange.address}`,
    'max-lag': NEVER,
    'stale-after': NEVER,
    'client-timeout': NEVER,
  };
  const child = new Child(DEPTHGATE, [
    ...Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]),
    ...flags,
  ]);
  const url = await child.url;
  await untilAllLive(url);
  return { name: 'depthgate', isSubject: true, child, url, books, exchange, position: 0 };
}

export async function untilAllLive(url: string): Promise<void> {
  const allAreLive = async (): Promise<boolean> => {
    const reply = JSON.parse(await get(`${url}/books`)) as { books: { status: string }[] };
    return reply.books.every(({ status }) => status === 'live');
  };
  while (!(await allAreLive())) await setTimeout(100);
}

/** Starts a program of `peers/`, whose arguments are the address of its exchange and its symbols. */
export async function startPeer<B extends Snapshots, Own extends Methods = Probe>(
  name: string,
  program: string,
  books: B,
): Promise<Server<B, Own>> {
  const exchange = await startExchange(books);
  const child = new Child<Own>(new URL(`../peers/${program}.js`, import.meta.url), [
    exchange.address,
    ...books.keys(),
  ]);
  const [url] = await Promise.all([child.ready, exchange.connected]);
  return { name, child, url, books, exchange, position: 0 };
}

/** Moves a server on, and returns the numbers of the ticks that are now due to it. */
export function takeTicks(server: Server, count: number): number[] {
  return Array.from({ length: count }, () => server.position++);
}

/** One diff for each book. */
export function diffFrames(books: Books, tick: number): Buffer {
  return textFrames([...books].map(([symbol, tape]) => tape.diffFrame(symbol, tick)));
}

/** Sends depthgate `count` ticks, and waits until its last book has them. */
export async function sendTicks(depthgate: Server, count: number): Promise<void> {
  const { books, exchange, url } = depthgate;
  for (const tick of takeTicks(depthgate, count)) exchange.write(diffFrames(books, tick));
  const last = `${url}/books/${[...books.keys()][books.size - 1]}`;
  while ((JSON.parse(await get(last)) as { updates: number }).updates < depthgate.position)
    await setTimeout(5);
}

export async function get(url: string): Promise<string> {
  const response = await fetch(url, { headers: WITH_KEY });
  const body = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${body}`);
  return body;
}

export async function fetchSides({ url }: Pick<Server, 'url'>, symbol: string): Promise<Sides> {
  return sidesToNumbers(
    JSON.parse(await get(`${url}/books/${symbol}/depth?limit=all&unverified=true`)) as WireSides,
  );
}

/** Holds the first and last books of a server against what its tapes say they must be. */
export async function checkBooks(server: Server, read: (symbol: string) => Promise<Sides>): Promise<void> {
  const books = [...server.books];
  for (const [symbol, tape] of new Map([...books.slice(0, 4), ...books.slice(-4)])) {
    assertAgreement(`the final book of ${symbol}`, [
      ['the tape', tape.sidesAfter(server.position)],
      [server.name, await read(symbol)],
    ]);
  }
}
