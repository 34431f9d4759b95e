// What a test can do to a market, and ask of it.
import type { Span } from './candles/chart.js';
import type { Side } from './ladder.js';
import type { Tape } from './tape.js';

export type DecimalLevel = [price: string, quantity: string];

/** Best first. */
export interface DecimalBook {
  bids: DecimalLevel[];
  asks: DecimalLevel[];
}

export type TrueCandle = [
  openTime: number,
  open: string,
  high: string,
  low: string,
  close: string,
  volume: string,
];

/** Scripted changes enter the true book at once, and go out with the next tick. */
export interface SimulatedMarket {
  readonly updateId: number;
  /** Whatever is taken from a best level is a trade. */
  readonly tape: Pick<Tape, 'lastId' | 'truthOf' | 'from'>;
  /** No random moves: a quiet symbol. */
  paused: boolean;
  /** False for a book that ticks in bursts. */
  readonly isSteady: boolean;
  /** Random moves change only the sizes of the second to the fifth level of a side, so the top stays as it is. */
  deepOnly: boolean;
  /** `BREAK`, `END_OF_DAY` and `CLOSE` empty the book in silence. Under any other status data flows. */
  status: string;
  /** Zero removes the level. Levels of the other side that it would cross are removed first. */
  set(side: Side, price: string, quantity: string): void;
  replace(book: DecimalBook): void;
  /** Moves the price up through `levels` asks, or down through bids if negative. */
  shift(levels: number): void;
  truthAt(updateId: number, depth?: number): DecimalBook | undefined;
  /** The latest candles of an interval such as `1m`, or those of a span. The last may still be open. */
  candles(interval: string, span: Span): TrueCandle[];
  /** The id as it would be had ids never been reset. It only rises, and serves wherever an update id does. */
  steadyId(updateId: number): number;
  /** When, by `performance.now()`, the book moved past this id, or only its best levels did. Infinity if not yet. */
  passedAt(updateId: number, what?: 'book' | 'top'): number;
  /** The book just after the message with this event time. */
  truthAtTime(eventTime: number, depth?: number): (DecimalBook & { updateId: number }) | undefined;
}
