import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { VENUES } from '../../../dist/exchanges/registry.js';
import { startSimulator } from '../../../dist/simulator/index.js';
import { readTraffic, RECORDINGS_DIR } from './recording.js';

export type CapturedVenue = 'okx' | 'bybit' | 'coinbase' | 'kraken';

/** The book messages of one connection to an exchange whose snapshots come on the stream. */
export interface Capture {
  venue: CapturedVenue;
  isReal: boolean;
  /** In the exchange's spelling. */
  symbols: string[];
  depth: number | undefined;
  /** One for each symbol. */
  snapshots: string[];
  updates: string[];
}

interface Source extends Pick<Capture, 'symbols' | 'depth'> {
  files: string[];
  /** What only a book message holds. */
  mark: string;
  /** Gives the book messages the ids that they need to follow each other. */
  renumber?: (frames: string[]) => string[];
}

const SOURCES: Record<CapturedVenue, Source> = {
  okx: {
    files: ['books-2022-05-13.gz'],
    symbols: ['BTC-USDT', 'UNI-USD-SWAP', 'BTC-USD-220527'],
    depth: 400,
    mark: '"action":',
    renumber: withChainedIds,
  },
  bybit: {
    files: ['spot-depth200-2026-08-09.gz'],
    symbols: ['BTCUSDT', 'ETHUSDT'],
    depth: 200,
    mark: '"topic":"orderbook.200.',
  },
  coinbase: {
    files: ['level2-2026-08-09.gz'],
    symbols: ['BTC-USD', 'ETH-USD'],
    depth: undefined,
    mark: '"channel":"l2_data"',
    // The numbers also counted the messages that are left out.
    renumber: (frames) => frames.map((text, i) => text.replace(/(?<="sequence_num":)\d+/, String(i))),
  },
  kraken: {
    files: ['btcusd-depth25-2026-08-02.gz', 'ethusd-depth25-2026-08-02.gz'],
    symbols: ['BTC/USD', 'ETH/USD'],
    depth: 25,
    mark: '"checksum":',
  },
};
const SIMULATED_TICKS = 500;
/** As long as OKX's ids are today. */
const FIRST_OKX_ID = 80_000_000_000;

/** Real where the recordings are present, and simulated otherwise. */
export async function loadCapture(venue: CapturedVenue): Promise<Capture> {
  const { files, depth, mark, renumber } = SOURCES[venue];
  const paths = files.map((file) => join(RECORDINGS_DIR, venue, file));
  const isReal = paths.every((path) => existsSync(path));
  const symbols = SOURCES[venue].symbols.slice(0, isReal ? Infinity : 1);
  const all = isReal ? paths.flatMap(readTraffic).map(({ text }) => text) : await simulate(venue, symbols);
  const books = all.filter((text) => text.includes(mark));
  const isSnapshot = (text: string): boolean => text.includes('"snapshot"');
  const ordered = [...books.filter(isSnapshot), ...books.filter((text) => !isSnapshot(text))];
  const frames = renumber?.(ordered) ?? ordered;
  const snapshots = frames.splice(0, symbols.length);
  if (!snapshots.every(isSnapshot) || frames.length === 0 || frames.some(isSnapshot))
    throw new Error(`The traffic of ${venue} is not one snapshot for each book, with updates after it`);
  return { venue, isReal, symbols, depth, snapshots, updates: frames };
}

/** In 2022 OKX had a checksum, where it now has ids and a checksum of 0. */
function withChainedIds(frames: string[]): string[] {
  const lastIds = new Map<string, number>();
  return frames.map((text, i) => {
    const message = JSON.parse(text) as { arg: { instId: string }; data: [object] };
    const { instId } = message.arg;
    const ids = { checksum: 0, seqId: FIRST_OKX_ID + i, prevSeqId: lastIds.get(instId) ?? -1 };
    lastIds.set(instId, ids.seqId);
    Object.assign(message.data[0], ids);
    return JSON.stringify(message);
  });
}

async function simulate(venue: CapturedVenue, symbols: string[]): Promise<string[]> {
  const adapter = VENUES[venue];
  const simulator = await startSimulator({ venue, symbols, tickMs: 0 });
  const socket = new WebSocket(simulator.wsUrl + adapter.streamPath);
  const frames: string[] = [];
  const drain = async (): Promise<void> => {
    socket.ping();
    await once(socket, 'pong');
  };
  socket.on('message', (bytes: Buffer) => frames.push(bytes.toString()));
  await once(socket, 'open');
  const { depth } = SOURCES[venue];
  for (const request of adapter.requests({ op: 'subscribe', streams: ['depth'], symbols, depth }))
    socket.send(request);
  await drain();
  for (let i = 0; i < SIMULATED_TICKS; i++) simulator.tick();
  await drain();
  socket.terminate();
  await simulator.close();
  return frames;
}
