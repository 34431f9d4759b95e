import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { serve } from '../../../src/cli/serve.js';
import { parseArguments } from '../../../src/cli/settings/arguments.js';
import { loadSettings } from '../../../src/cli/settings/load.js';
import { startExchange } from '../../ingest/rest-sync/harness.js';
import { poll } from '../../support/clock.js';

/** Lets simulated time pass until `promise` has settled. */
export async function until(promise) {
  let isSettled = false;
  const settled = promise.finally(() => (isSettled = true));
  settled.catch(() => undefined);
  await poll(() => isSettled).toBe(true);
  return settled;
}

/** A whole gateway in this process, so that it can run on the simulated clock. */
export async function serveFrom({ restUrl, wsUrl }, venue, args = []) {
  const usual = ['--rest-url', restUrl, '--ws-url', wsUrl, '--venue', venue, '--port', '0'];
  const quiet = ['--compat', '--no-stdout', '--drain-delay', '0'];
  const settings = loadSettings(parseArguments([...usual, ...quiet, ...args]), {}, () => undefined);
  const logs = [];
  const log = pino({ level: 'debug' }, { write: (line) => logs.push(JSON.parse(line)) });
  const stopper = new AbortController();
  const [stdout, stderr, stop] = [{ dropped: 0 }, { dropped: 0 }, stopper.signal];
  const running = serve({ settings, operands: [], stdout, stderr, log, stop, hurry: stop });
  const close = () => (stopper.abort(), until(running));
  onTestFinished(close);
  // Modules are loaded in real time.
  while (!logs.some(({ url }) => url)) await Promise.race([running, new Promise(setImmediate)]);
  const { url } = logs.find(({ url }) => url);
  const base = `${url}/compat/${venue}`;
  const request = (target, options = {}) =>
    new Promise((resolve, reject) =>
      get(target, options, (reply) => resolve(read(reply))).on('error', reject),
    );
  const statusOf = async (symbol) => (await request(`${url}/books/${symbol}`)).body.status;
  return {
    url,
    base,
    logs,
    close,
    request,
    depth: (symbol) =>
      request(`${base}/${venue === 'spot' ? 'api/v3' : 'fapi/v1'}/depth?symbol=${symbol}&limit=1000`),
    untilLive: (symbol) => poll(() => statusOf(symbol)).toBe('live'),
    open: (path, options) => until(connect(base + path, options)),
  };
}

async function read(reply) {
  return { status: reply.statusCode, body: JSON.parse((await text(reply)) || 'null') };
}

/** A simulated Binance and a gateway whose BTCUSDT is live. ETHUSDT is listed too. */
export async function startStreams({ venue = 'spot', args = [], ...options } = {}) {
  const exchange = await startExchange({ venue, weightLimit: 1e6, ...options });
  onTestFinished(() => expect(exchange.stats.violations).toEqual({}));
  const gateway = await serveFrom(exchange, venue, ['--symbols', 'BTCUSDT', ...args]);
  if (!args.includes('--api-keys')) await gateway.untilLive('BTCUSDT');
  return { exchange, gateway, faults: exchange.faults, stats: exchange.stats };
}

/** Resolves to a client, or to the status and body with which it was refused. */
export function connect(url, options) {
  const socket = new WebSocket(url.replace(/^http/, 'ws'), options);
  const client = {
    socket,
    frames: [],
    /** Its code and reason, once it is closed. */
    closed: undefined,
    async ask(method, params, id = client.frames.length) {
      socket.send(JSON.stringify({ method, params, id }));
      const reply = () => client.frames.findLast((frame) => frame.id === id);
      await poll(reply).toBeDefined();
      return reply();
    },
    /** The events of one stream of a combined socket. */
    of: (name) => client.frames.filter(({ stream }) => stream === name).map(({ data }) => data),
    untilMore(name, count = 1) {
      const target = client.of(name).length + count;
      return poll(() => client.of(name).length).toBeGreaterThanOrEqual(target);
    },
    untilClosed: (code, reason) => poll(() => client.closed).toEqual({ code, reason }),
  };
  socket.on('message', (bytes) => client.frames.push(JSON.parse(bytes.toString())));
  socket.on('close', (code, reason) => (client.closed = { code, reason: reason.toString() }));
  onTestFinished(() => socket.terminate());
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(client)).on('error', reject);
    socket.on('unexpected-response', (_request, reply) => resolve(read(reply)));
  });
}

/** A book as the simplest of clients keeps it: it skips what its snapshot covers, and never looks for a gap. */
export class NaiveBook {
  constructor({ lastUpdateId, bids, asks }) {
    this.id = lastUpdateId;
    this.sides = { bids: new Map(bids), asks: new Map(asks) };
  }

  apply({ u, b, a }) {
    if (u <= this.id) return;
    this.id = u;
    for (const [side, levels] of Object.entries({ bids: b, asks: a })) {
      for (const [price, qty] of levels) {
        if (Number(qty) === 0) this.sides[side].delete(price);
        else this.sides[side].set(price, qty);
      }
    }
  }

  /** Best first. */
  levels(side) {
    return [...this.sides[side]].sort(([a], [b]) => (side === 'bids' ? b - a : a - b));
  }

  /** Whether it is the top of the true book, with no level wrong or missing between. */
  isTrue(market) {
    const truth = market.truthAt(this.id);
    return ['bids', 'asks'].every((side) => {
      const held = this.levels(side);
      return held.length > 0 && String(held) === String(truth[side].slice(0, held.length));
    });
  }
}
