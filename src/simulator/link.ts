import type { EventEmitter } from 'node:events';
import { Random } from './random.js';

export interface LinkSettings {
  roundTripMs: number;
  restMs: number;
  minRestMs: number;
}

/** The delays of a healthy exchange that is far away. They are not faults, so nothing clears them. */
export class Link {
  readonly oneWayMs: number;
  private readonly random: Random;

  constructor(
    private readonly settings: LinkSettings,
    seed: number,
  ) {
    const { roundTripMs, restMs, minRestMs } = settings;
    if (minRestMs > restMs) throw new RangeError(`minRestMs ${minRestMs} is more than restMs ${restMs}`);
    this.oneWayMs = roundTripMs / 2;
    this.random = new Random(seed, 'link');
  }

  /** Splits the time from a request's arrival to its reply's arrival at the moment when the books are read. */
  drawReplyTimes(): { untilReadMs: number; afterReadMs: number } {
    const workMs = this.random.between(this.settings.minRestMs, this.settings.restMs);
    const untilReadMs = this.random.between(0, workMs);
    return { untilReadMs, afterReadMs: workMs - untilReadMs + this.oneWayMs };
  }
}

/** Runs `action` after `ms`, or at once for zero. It is dropped if the socket or response closes first. */
export function delayWhileOpen(peer: EventEmitter, ms: number, action: () => void): void {
  if (ms === 0) {
    action();
    return;
  }
  const cancel = (): void => clearTimeout(timer);
  const timer = setTimeout(() => {
    peer.off('close', cancel);
    action();
  }, ms);
  peer.once('close', cancel);
}
