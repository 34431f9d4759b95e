/** Numbers the periods of one length, in UTC. */
export interface Interval {
  indexAt(time: number): number;
  startOf(index: number): number;
}

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

function every(ms: number, origin = 0): Interval {
  return { indexAt: (time) => Math.floor((time - origin) / ms), startOf: (index) => origin + index * ms };
}

const MONTHS: Interval = {
  indexAt: (time) => (new Date(time).getUTCFullYear() - 1970) * 12 + new Date(time).getUTCMonth(),
  startOf: (index) => Date.UTC(1970, index),
};

const FIRST_MONDAY = Date.UTC(1970, 0, 5);

export const INTERVALS: ReadonlyMap<string, Interval> = new Map([
  ...'1s 1m 3m 5m 15m 30m 1h 2h 4h 6h 8h 12h 1d 3d'
    .split(' ')
    .map((name) => [name, every(Number.parseInt(name) * UNIT_MS[name.slice(-1)])] as const),
  ['1w', every(7 * UNIT_MS.d, FIRST_MONDAY)],
  ['1M', MONTHS],
]);

export function intervalOf(name: string): Interval {
  const interval = INTERVALS.get(name);
  if (!interval) throw new RangeError(`"${name}" is not an interval`);
  return interval;
}
