import type { TradeMark } from './protocol.js';
import type { TradeEvent } from './watch.js';

/** How many trades of one book a standby can be ahead. */
const MAX_HELD = 1000;
/** No gateway whose book is live is this far behind another. */
const LONG_AGO_MS = 30_000;

/** Passes on one book's trades from one connection, and joins them to those of the connection that it replaces. */
export class TradeRelay {
  /** The newest trade that needs no passing on: `null` if there is none, and unset if the gateway has not said. */
  private last: TradeMark | null | undefined;
  /** In a standby, all that has come after `last`. */
  private held: TradeEvent[] | undefined;
  /** Set while this connection has yet to reach `last`, which the one before has passed on. */
  private catchingUp: { hasSkipped: boolean; hasToldGap: boolean } | undefined;

  constructor(
    private readonly symbol: string,
    isStandby: boolean,
    private readonly pass: (event: TradeEvent) => void,
  ) {
    this.held = isStandby ? [] : undefined;
  }

  /** The gateway sends the trades that follow this one. It says so again for each further listener. */
  start(after: TradeMark | null): void {
    if (this.last === undefined && !this.held?.length) this.last = after;
  }

  push(event: TradeEvent): void {
    const { held } = this;
    if (held) {
      const dropped = held.push(event) > MAX_HELD ? held.shift() : undefined;
      if (dropped) this.last = dropped.type === 'trade' ? dropped : undefined;
      return;
    }
    if (event.type === 'trade') {
      if (this.isRepeat(event)) return;
      this.last = event;
    }
    this.pass(event);
  }

  /** Whether no trade falls between the last one of `active` and the first one of this standby. */
  continues({ last: reached }: TradeRelay): boolean {
    if (reached && this.placeAfter(reached) !== undefined) return true;
    if (this.last === undefined || reached === undefined) return false;
    const first = this.last ?? this.held?.find((event) => event.type === 'trade');
    // If `active` has had no trade, one from long ago came before its gateway started.
    return !first || first.ts < (reached?.ts ?? Date.now() - LONG_AGO_MS);
  }

  /** Passes on what is held and what comes later, but for the trades that `previous` has passed on. */
  takeOver(previous: TradeRelay | undefined): void {
    const reached = previous?.last;
    const place = reached ? this.placeAfter(reached) : 0;
    const hasGap = previous !== undefined && !this.continues(previous);
    const events = this.held?.slice(place) ?? [];
    this.held = undefined;
    this.last = reached ?? this.last;
    if (place === undefined) this.catchingUp = { hasSkipped: false, hasToldGap: hasGap };
    if (hasGap) this.passGap();
    for (const event of events) this.push(event);
  }

  private placeAfter({ id, ts }: TradeMark): number | undefined {
    // An exchange that starts over uses its ids again.
    const isSame = (other: TradeMark): boolean => other.id === id && other.ts === ts;
    const index = this.held?.findIndex((event) => event.type === 'trade' && isSame(event)) ?? -1;
    return index >= 0 || (this.last && isSame(this.last)) ? index + 1 : undefined;
  }

  private isRepeat({ id, ts }: TradeMark): boolean {
    const { catchingUp, last } = this;
    if (!catchingUp || !last) return false;
    if (ts <= last.ts) {
      catchingUp.hasSkipped = true;
      if (id === last.id) this.catchingUp = undefined;
      return true;
    }
    // It has gone past `last` without showing it, so one of the skipped trades may have been new.
    if (catchingUp.hasSkipped && !catchingUp.hasToldGap) this.passGap();
    this.catchingUp = undefined;
    return false;
  }

  private passGap(): void {
    this.pass({ type: 'gap', symbol: this.symbol, missed: null });
  }
}
