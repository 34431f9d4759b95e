import { once } from 'node:events';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { defer } from '../harness/cleanup.js';
import { FullTraffic, isQuote, parseQuote, type TimedFrame } from '../traffic/full-traffic.js';
import type { Recording } from '../traffic/recording.js';
import { textFrames } from './frames.js';
import { type Server, startDepthgate, startPeer } from './servers.js';

const SYMBOL = 'BTCUSDT';
/** Of the recording, played without its pauses so that the contenders' code is optimized. */
const WARM_UP_MS = 240_000;
const TIMEOUT_MS = 20_000;
/** The id in an event of depthgate's, or in the exchange's own quote. */
const UPDATE_ID = /"(?:updateId|u)":(\d+)/;

/** A contender that passes one book's quotes on, and its clients. */
export interface QuoteAudience extends Server<Map<string, FullTraffic>> {
  clients: WebSocket[];
  /** The id of the last event that each client has. */
  lastIds: number[];
  events: number;
  /** Hears each event of the first client, with the time at which it came. */
  onEvent?: (updateId: number, at: number) => void;
  channel: string;
}

/** `contender` is a channel of depthgate's, or the name and the program of a relay. */
export async function startQuoteAudience(
  recording: Recording,
  contender: 'bbo' | 'top' | [name: string, program: string],
  clients: number,
): Promise<QuoteAudience> {
  const books = new Map([[SYMBOL, new FullTraffic(recording, SYMBOL)]]);
  const isOurs = typeof contender === 'string';
  const server = await (isOurs ? startDepthgate(books) : startPeer(...contender, books));
  const channel = isOurs ? contender : 'bbo';
  const audience: QuoteAudience = { ...server, channel, clients: [], lastIds: [], events: 0 };
  if (channel === 'top') Object.assign(audience, { name: 'its own top channel', isSubject: false });
  await join(audience);
  await play(audience, WARM_UP_MS, false);
  while (audience.clients.length < clients) await join(audience);
  return audience;
}

async function join(audience: QuoteAudience): Promise<void> {
  const client = new WebSocket(
    `${audience.url.replace('http', 'ws')}/ws?symbols=${SYMBOL}&channel=${audience.channel}`,
  );
  const index = audience.clients.push(client) - 1;
  client.on('message', (bytes: Buffer) => {
    const at = performance.now();
    const id = UPDATE_ID.exec(bytes.toString())?.[1];
    if (id === undefined) return;
    audience.events++;
    audience.lastIds[index] = Number(id);
    if (index === 0) audience.onEvent?.(Number(id), at);
  });
  client.on('error', () => undefined);
  defer(() => client.terminate());
  await once(client, 'open');
}

/**
 * Plays the next `ms` of the recording, and waits until every client has it. Frames that were received in the same ms
 * share a write. A relay gets the quotes alone. `onWrite` hears the frames of each write just before it.
 */
export async function play(
  audience: QuoteAudience,
  ms: number,
  isPaced: boolean,
  onWrite?: (frames: TimedFrame[]) => void,
): Promise<void> {
  const { books, exchange, clients, name } = audience;
  const all = [...books.values()][0].take(ms);
  const isRelay = !audience.isSubject && audience.channel === 'bbo';
  const pieces: TimedFrame[][] = [];
  for (const frame of isRelay ? all.filter(isQuote) : all) (pieces[Math.floor(frame.at)] ??= []).push(frame);
  const writes = Object.values(pieces).map((frames) => ({
    frames,
    bytes: textFrames(frames.map(({ text }) => text)),
  }));

  const startedAt = performance.now();
  for (const { frames, bytes } of writes) {
    const earlyMs = startedAt + frames[0].at - performance.now();
    if (isPaced && earlyMs > 0) await setTimeout(earlyMs);
    onWrite?.(frames);
    exchange.write(bytes);
    if (!isPaced) await setImmediate();
  }
  // The top has no event that is sure to come last, so it is given as long as the diffs can trail the quotes.
  if (audience.channel === 'top') return setTimeout(100);
  const lastQuote = parseQuote(all.findLast(isQuote)?.text ?? '').u;
  const hasAll = (): boolean => clients.every((_, index) => audience.lastIds[index] === lastQuote);
  for (let waitedMs = 0; !hasAll(); waitedMs += 5) {
    if (waitedMs > TIMEOUT_MS) throw new Error(`Not every client of ${name} ended on the last quote`);
    await setTimeout(5);
  }
}
