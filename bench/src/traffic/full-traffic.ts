import type { Recording } from './recording.js';
import { parseDiff, type WireQuote } from './wire.js';

export interface TimedFrame {
  /** When it was received, in ms. */
  at: number;
  text: string;
}

/** A recording's diffs, quotes and trades as they came, under another symbol. It is played once, piece by piece. */
export class FullTraffic {
  readonly snapshotBody: string;
  private position = 0;

  constructor(
    private readonly recording: Recording,
    readonly symbol: string,
  ) {
    this.snapshotBody = JSON.stringify(recording.snapshot);
  }

  /** The next `ms` of it, up to a diff, with times from 0. */
  take(ms: number): TimedFrame[] {
    const { traffic, symbol } = this.recording;
    const start = traffic[this.position].at;
    const end = traffic.findIndex((frame) => frame.at >= start + ms && isDiff(frame)) + 1;
    if (end === 0) throw new Error(`The recording of ${symbol} is too short for this suite`);
    const frames = traffic.slice(this.position, end).map(({ at, text }) => ({
      at: at - start,
      text: text.replace(symbol.toLowerCase(), this.symbol.toLowerCase()).replace(symbol, this.symbol),
    }));
    this.position = end;
    return frames;
  }

  /** What a gateway must know once it has all that was taken. */
  get expected(): { updateId: number; quoteId: number; tradeId: number } {
    const played = this.recording.traffic.slice(0, this.position).map(({ text }) => text);
    const last = (mark: string): string => played.findLast((text) => text.includes(mark)) ?? '';
    return {
      updateId: parseDiff(last('@depth')).u,
      quoteId: parseQuote(last('@bookTicker')).u,
      tradeId: (JSON.parse(last('@trade')) as { data: { t: number } }).data.t,
    };
  }
}

export function isDiff({ text }: TimedFrame): boolean {
  return text.includes('@depth');
}

export function isQuote({ text }: TimedFrame): boolean {
  return text.includes('@bookTicker');
}

export function parseQuote(text: string): WireQuote {
  return (JSON.parse(text) as { data: WireQuote }).data;
}
