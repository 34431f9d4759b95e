export type WireLevel = [price: string, qty: string];

export interface WireSides {
  bids: WireLevel[];
  asks: WireLevel[];
}

export interface WireSnapshot extends WireSides {
  lastUpdateId: number;
}

export interface WireDiff {
  E: number;
  s: string;
  U: number;
  u: number;
  b: WireLevel[];
  a: WireLevel[];
}

export interface WireQuote {
  u: number;
  b: string;
  a: string;
}

export type Level = [price: number, qty: number];

/** The form in which books are compared, best first. The peers hold doubles, so doubles it is. */
export interface Sides {
  bids: Level[];
  asks: Level[];
}

export function parseDiff(frame: string): WireDiff {
  return (JSON.parse(frame) as { data: WireDiff }).data;
}

export function toNumbers(levels: WireLevel[]): Level[] {
  return levels.map((level) => [parseFloat(level[0]), parseFloat(level[1])]);
}

export function sidesToNumbers({ bids, asks }: WireSides): Sides {
  return { bids: toNumbers(bids), asks: toNumbers(asks) };
}
