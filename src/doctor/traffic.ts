import { type Stream, STREAMS } from '../core/market/streams.js';
import type { Adapter } from '../exchanges/adapter.js';
import type { EventSink } from '../exchanges/events.js';
import type { Trade } from '../core/market/trades.js';
import { wordsIn } from '../ingest/transport/refusal.js';
import type { ConnectionObserver, Purpose, TrafficObserver } from '../ingest/transport/traffic-observer.js';
import { tryParseJson } from '../util/json.js';

/** More than is shown, so that a secret is still whole when it is taken out. */
const KEPT_BYTES = 2000;

/** Frames that belong to no stream, such as acknowledgements, or whose stream cannot be told, are `other`. */
export type FrameKind = Stream | 'other';
export const FRAME_KINDS: readonly FrameKind[] = [...STREAMS, 'other'];

export class FrameCounts {
  read = 0;
  notUnderstood = 0;
  refusals = 0;
  /** The first frame that was not understood, and the words of the first refusal. */
  sample: string | undefined;
  refusal: string | undefined;
}

export interface BadReply {
  path: string;
  status: number;
  words: string;
}

/** Counts one venue's traffic. Frames go through the adapter's own reader, so they mean what they mean to the engine. */
export class Traffic implements TrafficObserver {
  readonly frames = Object.fromEntries(FRAME_KINDS.map((kind) => [kind, new FrameCounts()])) as Record<
    FrameKind,
    FrameCounts
  >;
  readonly rest: { replies: number; bad: number; firstBad?: BadReply } = { replies: 0, bad: 0 };
  readonly connections: { tried: number; lost: number; lastCause?: string; refusedWith?: number } = {
    tried: 0,
    lost: 0,
  };

  constructor(
    private readonly adapter: Adapter,
    private readonly decoder: 'scan' | 'json',
  ) {}

  onReply(url: URL, status: number, body: Buffer): void {
    const { rest, connections } = this;
    if (url.protocol.startsWith('ws')) return void (connections.refusedWith = status);
    rest.replies++;
    const text = body.toString('utf8', 0, KEPT_BYTES);
    if (status === 200 && /^\s*[{[]/.test(text) && !this.isErrorReply(text)) return;
    rest.bad++;
    rest.firstBad ??= { path: url.pathname, status, words: wordsIn(text) };
  }

  onConnect(_url: string, purpose: Purpose): ConnectionObserver {
    const { connections } = this;
    connections.tried++;
    return {
      onSent: () => undefined,
      onFrame: purpose === 'books' ? this.frameCounter() : (): number => this.frames.other.read++,
      onClose(cause) {
        if (cause === undefined) return;
        connections.lost++;
        connections.lastCause = cause;
      },
    };
  }

  private isErrorReply(text: string): boolean {
    // A long reply is cut here, and so is no JSON. Errors are short.
    return this.adapter.isErrorReply?.(tryParseJson(text)) ?? false;
  }

  /** A frame counts once, and as not understood if any part of it is. */
  private frameCounter(): (bytes: Buffer) => void {
    const { adapter, frames, decoder } = this;
    const frame = { kind: 'other' as FrameKind, isUnderstood: true };
    const readAs = (kind: Stream) => (): void => void (frame.kind = kind);
    const reject = (stream?: Stream): void => {
      frame.kind = stream ?? frame.kind;
      frame.isUnderstood = false;
    };
    const sink: EventSink<Trade> = {
      onBook: readAs('depth'),
      onQuote: readAs('bbo'),
      onTrade: readAs('trades'),
      onUnreadable: (_symbol, stream) => reject(stream),
      onUnknown: () => reject(),
      onBroken: ({ reason }) => reason === 'unreadable' && reject(),
      onRefusal(_symbol, words, stream) {
        const counts = frames[stream ?? 'other'];
        counts.refusals++;
        counts.refusal ??= words;
      },
    };
    const read =
      adapter.sync === 'rest'
        ? adapter.reader(sink, { decoder, keepsFrames: false })
        : adapter.reader(sink, undefined);
    return (bytes) => {
      Object.assign(frame, { kind: 'other', isUnderstood: true });
      Array.from(read(bytes) ?? []);
      const counts = frames[frame.kind];
      counts[frame.isUnderstood ? 'read' : 'notUnderstood']++;
      if (!frame.isUnderstood) counts.sample ??= bytes.toString('utf8', 0, KEPT_BYTES);
    };
  }
}
