import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { WebSocket } from 'ws';
import { startSimulator } from '../../../dist/simulator/index.js';
import { parseDiff, type WireSnapshot } from './wire.js';

/** A snapshot, and the diff frames that follow it. */
export interface Recording {
  symbol: string;
  snapshot: WireSnapshot;
  frames: string[];
  /** The same with the quotes and trades between them, and the time in ms at which each came. */
  traffic: { at: number; text: string }[];
}

export const RECORDINGS_DIR =
  process.env.RECORDINGS_DIR ?? fileURLToPath(new URL('../../../../shared/recordings', import.meta.url));

const SYMBOLS = ['BTCUSDT', 'ETHUSDT'];
/** The size of the real recordings. */
const LIKE_RECORDED = { levels: 1000, ticks: 6500 };
const CHANGES_PER_TICK = 46;
const TICK_MS = 100;

export async function loadRecordings(): Promise<{ source: string; recordings: Recording[] }> {
  const directory = join(RECORDINGS_DIR, 'spot');
  if (existsSync(directory)) {
    return {
      source: 'real Binance spot recordings',
      recordings: SYMBOLS.map((symbol) => read(directory, symbol)),
    };
  }
  return {
    source: "the simulator's traffic, as RECORDINGS_DIR holds no recordings",
    recordings: await Promise.all(SYMBOLS.map((symbol) => simulate(symbol, LIKE_RECORDED))),
  };
}

export function readTraffic(file: string): Recording['traffic'] {
  return gunzipSync(readFileSync(file))
    .toString()
    .split('\n')
    .map((line) => ({ at: Number.parseInt(line) / 1e6, text: line.slice(line.indexOf(' ') + 1) }));
}

function read(directory: string, symbol: string): Recording {
  const lines = readdirSync(directory)
    .filter((name) => name.startsWith(`${symbol.toLowerCase()}_`))
    .sort()
    .flatMap((name) => readTraffic(join(directory, name)));
  const snapshot = lines.find(({ text }) => text.includes('"lastUpdateId"'))?.text;
  if (!snapshot) throw new Error(`${directory} holds no recording of ${symbol} with a snapshot`);
  return toRecording(
    symbol,
    snapshot,
    lines.filter(({ text }) => text.startsWith('{"stream"')),
  );
}

/** Records the simulator. `levels` is the depth of the snapshot. */
export async function simulate(symbol: string, { levels, ticks }: typeof LIKE_RECORDED): Promise<Recording> {
  const simulator = await startSimulator({ symbols: [symbol], tickMs: 0, activity: CHANGES_PER_TICK });
  const streams = ['depth@100ms', 'bookTicker', 'trade'].map((name) => `${symbol.toLowerCase()}@${name}`);
  const socket = new WebSocket(`${simulator.wsUrl}/stream?streams=${streams.join('/')}`);
  const frames: Recording['traffic'] = [];
  let at = 0;
  socket.on('message', (bytes: Buffer) => {
    const text = bytes.toString();
    if (text.includes('@depth')) at += TICK_MS;
    frames.push({ at, text });
  });
  await once(socket, 'open');
  const snapshot = await (
    await fetch(`${simulator.restUrl}/api/v3/depth?symbol=${symbol}&limit=${levels}`)
  ).text();
  for (let i = 0; i < ticks; i++) simulator.tick();
  socket.ping();
  await once(socket, 'pong');
  socket.terminate();
  await simulator.close();
  return toRecording(symbol, snapshot, frames);
}

function toRecording(symbol: string, snapshotText: string, all: Recording['traffic']): Recording {
  const snapshot = JSON.parse(snapshotText) as WireSnapshot;
  const traffic = all.filter(
    ({ text }) => text.includes('@trade') || parseDiff(text).u > snapshot.lastUpdateId,
  );
  const frames = traffic.map(({ text }) => text).filter((text) => text.includes('"depthUpdate"'));
  return { symbol, snapshot, frames, traffic };
}
