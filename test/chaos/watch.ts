// Shows a judge everything that a gateway serves. Any process that speaks the API will do.
import { once } from 'node:events';
import { Agent, get } from 'node:http';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { tally } from './judge.js';

const DEPTH_LIMITS = [1, 5, 20, 100, 'all'];
const QUOTE_SIZES = [{ qty: '0.5' }, { qty: '3' }, { notional: '1000.5' }, { notional: '250000' }];
const POLL_INTERVAL_MS = 10;
const PING_INTERVAL_MS = 100;

/** Returns the line reader, which can be paused. */
export function watchStdout(judge, stdout) {
  return createInterface(stdout).on('line', judge.stdout());
}

/** A subscriber to every top and, given a `depth`, every other channel. It keeps no events, and `closeCode` is set once it has been closed. */
export async function watchFeed(judge, url, { onEvent, depth, ...socketOptions } = {}) {
  const socket = new WebSocket(`${url.replace(/^http/, 'ws')}/ws?symbols=*`, socketOptions);
  const client = { socket, closeCode: undefined, counts: {} };
  const check = judge.feed(url);
  socket.on('message', (bytes) => {
    const event = JSON.parse(bytes.toString());
    tally(client.counts, event.type);
    check(event);
    onEvent?.(event);
  });
  socket.on('close', (code) => (client.closeCode = code));
  await once(socket, 'open');
  socket.on('error', () => undefined);
  const ping = () => socket.send(JSON.stringify({ op: 'ping', id: performance.now() }));
  const pinger = setInterval(ping, PING_INTERVAL_MS);
  socket.on('close', () => clearInterval(pinger));
  for (const channel of depth ? ['book', 'bbo', 'trades'] : [])
    socket.send(JSON.stringify({ op: 'subscribe', channel, symbols: ['*'], depth }));
  return client;
}

/** Asks for tops, depths and quotes until the run is stopped. */
export async function pollRest(
  judge,
  url,
  symbols,
  { pick, sleep, isStopped },
  intervalMs = POLL_INTERVAL_MS,
) {
  // Each connection is used in turn. One left idle could reach its time-out while the gateway is paused.
  const agent = new Agent({ keepAlive: true, scheduling: 'fifo' });
  onTestFinished(() => agent.destroy());
  async function ask(path, check) {
    const askedAt = performance.now();
    const [response] = await once(get(url + path, { agent }), 'response');
    const body = await json(response);
    if (response.statusCode !== 200) return judge.refusal(path, response, body);
    check(body);
    judge.age(path, body, url, askedAt);
  }
  while (!isStopped()) {
    const route = pick(['top', 'top', 'bbo']);
    const limit = pick(DEPTH_LIMITS);
    const size = pick(QUOTE_SIZES);
    const order = new URLSearchParams({ side: pick(['buy', 'sell']), ...size });
    await Promise.all([
      ask(`/books/${pick(symbols)}/quote?${order}`, (quote) => judge.quote(quote, size)),
      ask(`/books/${pick(symbols)}/${route}`, (top) => judge.top(`REST /${route}`, top)),
      ask(`/books/${pick(symbols)}/depth?limit=${limit}`, (depth) => judge.depth(depth, limit)),
      sleep(intervalMs),
    ]);
  }
}

/** A subscriber that behaves well, and so knows each book's state and how long it was down. */
export async function watchOutages(judge, url) {
  const books = new Map();
  /** Outages by their first reason. */
  const reasons = {};
  /** Outages by their length in ms. */
  const recoveries = {};

  function onEvent({ type, symbol, status, reason }) {
    if (type !== 'status') return;
    if (!books.has(symbol)) books.set(symbol, { outages: 0 });
    const book = books.get(symbol);
    if (book.status === 'live' && status !== 'live') {
      Object.assign(book, { downAt: performance.now(), outages: book.outages + 1, firstReason: reason });
      tally(reasons, reason);
      judge.availability.outage(symbol, reason);
    }
    // A halt lasts as long as the exchange likes, so its length says nothing about the gateway.
    if (reason === 'not-trading') book.downAt = undefined;
    if (status === 'live' && book.status !== 'live' && book.downAt !== undefined)
      tally(recoveries, Math.round(performance.now() - book.downAt));
    Object.assign(book, { status, reason });
  }

  const client = await watchFeed(judge, url, { onEvent, depth: 10 });
  onTestFinished(() => client.socket.terminate());
  return { client, books, reasons, recoveries, isLive: (symbol) => books.get(symbol)?.status === 'live' };
}

/** Fails once the gateway breaks a limit of an exchange, or is unwell. Adds its use of memory to `memory`. */
export async function watchHealth({ gateway, outages }, exchanges, memory, { sleep, isStopped }) {
  const holdUps = monitorEventLoopDelay();
  holdUps.enable();
  onTestFinished(() => holdUps.disable());
  while (!isStopped()) {
    for (const { violations, requests } of exchanges.map(({ stats }) => stats)) {
      // The simulator shares this process. After a long hold-up it reads seconds of messages at once.
      if (holdUps.max > 1e9) delete violations.messageRate;
      expect(violations, `limits broken, after ${JSON.stringify(requests.slice(-12))}`).toEqual({});
    }
    expect(outages.client.closeCode, 'close code of a subscriber that behaves').toBeUndefined();
    expect((await gateway.request('/healthz')).status).toBe(200);
    const { text } = await gateway.request('/metrics');
    const read = (name) => Number(new RegExp(`^${name} (.+)$`, 'm').exec(text)[1]);
    memory.push({
      resident: read('process_resident_memory_bytes'),
      heap: read('nodejs_heap_size_used_bytes'),
    });
    // The latest lines explain a failure, and the rest would only pile up.
    gateway.stderr.splice(0, gateway.stderr.length - 60);
    await sleep(1000);
  }
}

/** Waits until the feed's levels of these ticking books move again. It takes two steps, as a snapshot can make one. */
export async function untilCurrent(judge, symbols, { until }) {
  for (let step = 0; step < 2; step++) {
    const present = symbols.map((symbol) => [symbol, judge.presentId(symbol)]);
    await until(`the streams of ${symbols} flowed`, () =>
      present.every(([symbol, updateId]) => judge.hasReached('feed book', symbol, updateId + 1)),
    );
  }
}

/** Live is not enough: every output must have moved on to the present. */
export async function untilAllCurrent({ judge, outages }, symbols, pausedBooks, { until }) {
  const present = symbols.map((symbol) => [symbol, judge.presentId(symbol)]);
  for (const [symbol, updateId] of present) {
    const kinds = pausedBooks.includes(symbol)
      ? ['REST /top']
      : ['stdout line', 'feed top', 'feed book', 'REST /top'];
    const isCurrent = () => kinds.every((kind) => judge.hasReached(kind, symbol, updateId));
    await until(`${symbol} was current`, isCurrent);
  }
  await until('every book was live', () => symbols.every(outages.isLive));
}
