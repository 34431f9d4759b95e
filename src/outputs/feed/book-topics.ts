import type { MarketBook } from '../../core/market/market-book.js';
import { DepthTopic } from './depth-topic.js';
import type { DepthWork } from './depth-work.js';
import type { View } from './channels.js';
import { BboTopic, TradeTopic } from './stream-topics.js';
import { StateTopic, statusEvent, type Topic, topEvent } from './topic.js';

/** All that can be followed of one book. Whoever follows any view of it is subscribed to its status. */
export class BookTopics {
  readonly status: StateTopic = new StateTopic(this, statusEvent);
  readonly top: StateTopic = new StateTopic(this, topEvent);
  readonly bbo = new BboTopic(this);
  readonly trades = new TradeTopic(this);
  /** Only those that someone follows, as each costs work with every diff. */
  depths: DepthTopic[] = [];

  constructor(public entry: MarketBook) {}

  get views(): Topic[] {
    return [this.top, this.bbo, this.trades, ...this.depths];
  }

  find(view: View): Topic | undefined {
    return typeof view === 'string' ? this[view] : this.depths.find(({ depth }) => depth === view);
  }

  open(view: View, work: DepthWork): Topic {
    if (typeof view === 'string') return this[view];
    const known = this.find(view);
    if (known) return known;
    const topic = new DepthTopic(this, view, work);
    this.depths.push(topic);
    return topic;
  }

  dropUnfollowed(): void {
    this.depths = this.depths.filter(({ subscribers }) => subscribers.size > 0);
  }

  /** The status, and then the prices that it vouches for. */
  announce(): void {
    this.status.publish();
    this.top.publish();
    this.bbo.restart();
    for (const topic of this.depths) topic.restart();
  }

  /** Carries on with a book that was added under the name of a removed one. */
  revive(entry: MarketBook): void {
    this.entry = entry;
    this.status.forget();
    this.top.forget();
    this.announce();
    // Nobody counted the trades while it was away.
    this.trades.sendGap(NaN);
  }
}
