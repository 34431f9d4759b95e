import type { StreamKind, SummaryKind } from './fault-plan.js';

/** The market data that has stopped. What is not named means all. */
export interface Stall {
  symbol?: string;
  stream?: StreamKind | SummaryKind;
  /** With `resubscribe`, a symbol's data flows again once the client subscribes anew to a stalled stream of it. */
  until?: 'resubscribe';
}

const MAX_STALLS = 10_000;

/** The stalls of one connection. */
export class Stalls {
  private entries: (Stall & { endedFor: Set<string> })[] = [];

  add(stall: Stall): void {
    if (this.entries.length >= MAX_STALLS)
      throw new RangeError(`A connection has ${MAX_STALLS} stalls already`);
    this.entries.push({ ...stall, endedFor: new Set() });
  }

  covers(symbol: string, kind: string): boolean {
    return this.entries.some((stall) => matches(stall, symbol, kind) && !stall.endedFor.has(symbol));
  }

  /** Takes note of a new subscription, and returns whether it ended a stall. */
  endOnSubscription(symbol: string, kind: string): boolean {
    const ended = this.entries.filter(
      (stall) => stall.until === 'resubscribe' && matches(stall, symbol, kind) && !stall.endedFor.has(symbol),
    );
    for (const { endedFor } of ended) endedFor.add(symbol);
    return ended.length > 0;
  }

  clear(): void {
    this.entries = [];
  }
}

function matches(stall: Stall, symbol: string, kind: string): boolean {
  return (stall.symbol ?? symbol) === symbol && (stall.stream ?? kind) === kind;
}
