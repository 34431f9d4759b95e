import { Random } from './random.js';

/** The market time that a tick stands for, however fast ticks come. */
export const TICK_MS = 100;

const LONGEST_BURST_TICKS = 20;
/** Each book has its own median pause in this range, as some markets are much busier than others. */
const MEDIAN_PAUSE_MS = { least: 2000, most: 20_000 };
const PAUSE_MS = { least: 1000, most: 300_000 };

/** Says in which ticks a bursty book changes: for up to 2 s at a time, with log-normal pauses between. */
export class Rhythm {
  private readonly random: Random;
  private readonly medianPauseMs: number;
  private pauseTicksLeft: number;
  private burstTicksLeft = 0;

  constructor(seed: number, label: string) {
    this.random = new Random(seed, `${label} rhythm`);
    const { least, most } = MEDIAN_PAUSE_MS;
    this.medianPauseMs = least * (most / least) ** this.random.next();
    // Starting inside a pause keeps the books from all bursting in the first tick.
    this.pauseTicksLeft = this.random.between(0, this.drawPause());
  }

  /** Whether the last tick and the next are both part of one burst. */
  get isInBurst(): boolean {
    return this.burstTicksLeft > 0;
  }

  /** Moves on by one tick, and returns whether the book may change in it. */
  advance(): boolean {
    if (this.pauseTicksLeft > 0) {
      this.pauseTicksLeft--;
      return false;
    }
    this.burstTicksLeft ||= this.random.between(1, LONGEST_BURST_TICKS);
    if (--this.burstTicksLeft === 0) this.pauseTicksLeft = this.drawPause();
    return true;
  }

  private drawPause(): number {
    const ms = this.medianPauseMs * Math.exp(this.random.normal());
    return Math.round(Math.min(Math.max(ms, PAUSE_MS.least), PAUSE_MS.most) / TICK_MS);
  }
}
