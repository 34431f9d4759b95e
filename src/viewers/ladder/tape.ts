import type { Client, Subscription, Trade, TradeGap } from '../../client/types.js';
import { decimalsOf, spell } from './ladder.js';
import { type Address, ask } from './rest.js';

const KEPT = 50;

/** A trade, with its numbers padded to line up, or a note on a gap. */
export type TapeRow = { side: Trade['side']; time: string; price: string; qty: string } | { note: string };

/** The latest trades of one book. */
export class Tape {
  /** Why there are none, if the gateway says. */
  problem: string | undefined;
  /** Oldest first. */
  private events: (Omit<Trade, 'symbol'> | TradeGap)[] = [];
  private readonly subscription: Subscription;

  constructor(address: Address, client: Client, symbol: string, onChange: () => void) {
    this.subscription = client.trades(symbol, (event) => {
      // The list that was fetched can be ahead of the feed.
      if (event.type === 'trade' && this.events.some((held) => held.type === 'trade' && held.id === event.id))
        return;
      if (this.events.push(event) > KEPT) this.events.shift();
      onChange();
    });
    void this.addEarlier(address, symbol).then(onChange);
  }

  /** Newest first. */
  rows(count: number): TapeRow[] {
    const events = this.events.slice(Math.max(this.events.length - count, 0)).reverse();
    const trades = events.filter((event) => event.type === 'trade');
    const [price, qty] = [trades.map((trade) => trade.price), trades.map((trade) => trade.qty)].map(aligner);
    return events.map((event) =>
      event.type === 'gap'
        ? { note: `${event.missed ?? 'some'} missed` }
        : { side: event.side, time: timeOf(event.ts), price: price(event.price), qty: qty(event.qty) },
    );
  }

  close(): void {
    this.subscription.close();
  }

  /** The feed brings only new trades, and a quiet book may have none for long. */
  private async addEarlier(address: Address, symbol: string): Promise<void> {
    const { reply, failure } = await ask(address, (gateway) => gateway.getTrades(symbol, { limit: KEPT }));
    if (failure) return void (this.problem = failure.code === 'STREAM_OFF' ? failure.message : undefined);
    const { trades } = reply;
    const first = this.events.find((event) => event.type === 'trade');
    // Ids are text, and on some exchanges in no order.
    const end = trades.findIndex(({ id, ts }) => first && (id === first.id || ts > first.ts));
    const earlier = end < 0 ? trades : trades.slice(0, end);
    this.events = [...earlier.map((trade) => ({ ...trade, type: 'trade' as const })), ...this.events].slice(
      -KEPT,
    );
  }
}

function timeOf(ts: number): string {
  return new Date(ts).toISOString().slice(11, 19);
}

/** Returns a function that gives a decimal as many places as the longest of `decimals` has. */
function aligner(decimals: string[]): (decimal: string) => string {
  const places = Math.max(0, ...decimals.map(decimalsOf));
  return (decimal) => spell(decimal, places);
}
