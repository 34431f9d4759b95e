const DAY_MS = 86_400_000;
const NS_PER_MS = 1_000_000;

/**
 * Times for recorded lines. The digits below the millisecond count lines, and time never steps back, so
 * merging files by time restores the exact order in which things happened.
 */
export class LineClock {
  private ms = 0;
  private count = 0;

  /** The UTC day of the last reading, in days since the epoch. */
  get day(): number {
    return dayOf(this.ms);
  }

  advance(): void {
    const now = Date.now();
    if (now > this.ms) [this.ms, this.count] = [now, 0];
  }

  /** The start of a line in the file of `day`. One that comes too late for that day gets its last moment. */
  stamp(day: number): string {
    if (day < this.day) return `${(day + 1) * DAY_MS - 1}${NS_PER_MS - 1} `;
    const text = `${this.ms}${String(this.count).padStart(6, '0')} `;
    if (++this.count === NS_PER_MS) [this.ms, this.count] = [this.ms + 1, 0];
    return text;
  }
}

export function dayOf(epochMs: number): number {
  return Math.floor(epochMs / DAY_MS);
}

/** Such as `20240808`. */
export function dayText(day: number): string {
  return new Date(day * DAY_MS).toISOString().slice(0, 10).replaceAll('-', '');
}
