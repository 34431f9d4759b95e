import type { Logger } from 'pino';
import type { Stream } from '../../core/market/streams.js';
import { type Refused, VenueCounts } from '../../core/market/venue-counts.js';
import { quote } from '../../util/text.js';

const SAMPLE_BYTES = 500;
const WINDOW_MS = 60_000;
const MAX_LINES_PER_WINDOW = 10;

/** Counts what one venue refuses or sends garbled. It logs each kind about once a minute, for as long as that lasts. */
export class FaultLog {
  readonly counts = new VenueCounts();
  private readonly logged = new Set<string>();
  private windowEndsAt = 0;

  constructor(private readonly log: Logger) {}

  /** `words` are the exchange's own. There are none if it has only failed to acknowledge the subscription. */
  refusedSubscription(
    words: string | undefined,
    stream: Stream | undefined,
    symbol: string | undefined,
  ): void {
    const refused: Refused = stream ?? 'subscription';
    const count = ++this.counts.refusals[refused];
    // The words often hold a symbol, a time or an id, which make no new kind.
    if (!this.isNews(`${refused} ${words?.replace(symbol ?? '', '').replace(/\d+/g, '') ?? ''}`)) return;
    const what = `a subscription${stream ? ` to ${stream}` : ''}`;
    this.log.warn(
      { stream, exchangeSymbol: symbol, count },
      words === undefined
        ? `The exchange did not acknowledge ${what}`
        : `The exchange refused ${what}: ${quote(words, 200)}`,
    );
  }

  unreadableFrame(frame: Buffer, stream: Stream | undefined): void {
    const count = ++this.counts.unreadableFrames;
    if (!this.isNews(`unreadable ${stream ?? ''}`)) return;
    const sample = frame.toString('utf8', 0, SAMPLE_BYTES);
    this.log.warn(
      { stream, bytes: frame.length, sample, count },
      `Ignoring an unreadable frame${stream ? ` of ${stream}` : ''}. If this goes on, run depthgate doctor`,
    );
  }

  private isNews(kind: string): boolean {
    const now = performance.now();
    if (now >= this.windowEndsAt) {
      this.logged.clear();
      this.windowEndsAt = now + WINDOW_MS;
    }
    if (this.logged.has(kind) || this.logged.size >= MAX_LINES_PER_WINDOW) return false;
    this.logged.add(kind);
    return true;
  }
}
