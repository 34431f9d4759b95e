import type { BookTap, MarketBook } from '../../core/market/market-book.js';
import type { Trade } from '../../core/market/trades.js';
import { Channel, type Receiver } from './channel.js';
import type { Events } from './events.js';

const ignore = (): void => undefined;

/** One book's trades, which flow whatever its status. It is a tap, as void trades are needed to keep the ids unbroken. */
export class TradeStream implements BookTap {
  readonly adopted = ignore;
  readonly discarded = ignore;
  readonly quoted = ignore;
  private readonly channel = new Channel();
  /**
   * Their stream has not begun, so it can begin behind a gap. After an outage each symbol's gap shows only with its
   * next trade, and a client that has started over must not be closed again for each.
   */
  private readonly newcomers = new Set<Receiver>();

  constructor(
    entry: MarketBook,
    private readonly symbol: string,
    private readonly events: Events,
  ) {
    entry.taps = [...entry.taps, this];
  }

  /** Returns what ends the subscription. */
  add(name: string, receiver: Receiver): () => void {
    this.channel.add(name, receiver);
    this.newcomers.add(receiver);
    return () => {
      this.channel.remove(name, receiver);
      this.newcomers.delete(receiver);
    };
  }

  traded(trade: Trade): void {
    if (this.channel.isEmpty) return;
    if (this.newcomers.size > 0) this.newcomers.clear();
    this.channel.send(this.events.trade(trade));
  }

  /** The book was live until now. What is lost from here on is lost to all who are subscribed. */
  onOutage(): void {
    this.newcomers.clear();
  }

  onGap(): void {
    for (const receiver of this.channel.receivers) {
      if (!this.newcomers.has(receiver)) receiver.startOver(`trades of ${this.symbol} were lost`);
    }
  }

  onRemoved(): void {
    for (const receiver of this.channel.receivers) receiver.startOver(`${this.symbol} was removed`);
  }
}
