import { SenderClock } from '../../core/freshness/sender-clock.js';

/** In the usual time, two clocks part by little more than 0.1 s. */
const SPACING_MS = { inDoubt: 10_000, usual: 600_000 };

/** Gives the exchange's time by REST, or `undefined`. It never rejects. */
export type AskTime = () => Promise<number | undefined>;

/** Events that are all late look like a clock that is behind. Only REST can tell the two apart, so it sets this clock too. */
export class CheckedClock extends SenderClock {
  private askedAt = -Infinity;
  private hasAnswer = false;

  constructor(
    private readonly askTime: AskTime,
    private readonly lateMs: number,
  ) {
    super();
  }

  override read(stamp: number, now: number, earliest?: number): number {
    const sentAt = super.read(stamp, now, earliest);
    const isInDoubt = !this.hasAnswer || now - sentAt > this.lateMs;
    if (now - this.askedAt > SPACING_MS[isInDoubt ? 'inDoubt' : 'usual']) void this.check(now);
    return sentAt;
  }

  private async check(askedAt: number): Promise<void> {
    this.askedAt = askedAt;
    const time = await this.askTime();
    this.hasAnswer = time !== undefined;
    if (time !== undefined) super.read(time, performance.now(), askedAt);
  }
}
