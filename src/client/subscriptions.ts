import { Channel } from './channel.js';
import type { BookEvent, FeedEvent, Request, View } from './protocol.js';
import type { Problem, Watch } from './watch.js';

export interface SubscriptionEvents {
  report: (message: string) => void;
  /** Nothing more from this connection can be trusted. */
  distrust: (cause: string) => void;
}

/**
 * Brings what one link's gateway sends into line with what listeners want, and hands each its events. A standby
 * subscribes to the same, but tells them nothing until it takes over.
 */
export class Subscriptions {
  private readonly watches = new Set<Watch>();
  private unasked = new Set<Watch>();
  /** The gateway can gain a book, or room for one, at any time. */
  private readonly refused = new Map<Watch, Problem>();
  private readonly unanswered = new Map<number | undefined, Watch>();
  private readonly channels = new Map<View, Channel>();
  private lastId = 0;
  private lag: Problem | undefined;
  private outage: Problem = { status: 'offline', reason: 'connecting' };

  private isStandby: boolean;

  /** Given `active`, this is its standby. */
  constructor(
    private readonly events: SubscriptionEvents,
    active?: Subscriptions,
  ) {
    this.isStandby = active !== undefined;
    for (const watch of active?.watches ?? []) this.add(watch);
  }

  add(watch: Watch): void {
    this.watches.add(watch);
    this.unasked.add(watch);
    if (this.isStandby) return;
    watch.setLag(this.lag);
    watch.tellAll(this.outage);
  }

  remove(watch: Watch): void {
    this.watches.delete(watch);
    this.unasked.delete(watch);
    this.refused.delete(watch);
    this.channel(watch.view).remove(watch);
    watch.close();
  }

  removeAll(): void {
    for (const watch of this.watches) this.remove(watch);
  }

  retryRefused(): void {
    const asked = new Set(this.unanswered.values());
    for (const watch of this.refused.keys()) if (!asked.has(watch)) this.unasked.add(watch);
  }

  /** One name a request, as a request fails whole and only its reply tells which book a spelling means. */
  nextRequest(): Request | undefined {
    for (const channel of this.channels.values()) {
      // An unanswered request may be for the same book, which an unsubscribe behind it would silence.
      const request =
        (this.unanswered.size === 0 ? channel.nextUnsubscribe() : undefined) ?? channel.nextRepair();
      if (request) return request;
    }
    for (const watch of this.unasked) {
      this.unasked.delete(watch);
      this.unanswered.set(++this.lastId, watch);
      return { ...this.channel(watch.view).request('subscribe', watch.name), id: this.lastId };
    }
    return undefined;
  }

  handle(event: FeedEvent): void {
    switch (event.type) {
      case 'trade':
        return this.channels.get('trades')?.pass(event);
      case 'gap':
        return this.channels.get('trades')?.pass({ type: 'gap', symbol: event.symbol, missed: event.missed });
      case 'trades-start':
        return this.channels.get('trades')?.onTradesStart(event.symbol, event.after);
      case 'top':
      case 'bbo': {
        const { symbol, bid, bidQty, ask, askQty, spread, mid, updateId, ts } = event;
        const top = { symbol, status: 'live', bid, bidQty, ask, askQty, spread, mid, updateId, ts } as const;
        return this.channel(event.type).publish(top);
      }
      case 'snapshot':
      case 'delta':
        return this.onLevels(event);
      case 'status': {
        const { symbol, status } = event;
        const problem = status === 'live' ? undefined : { symbol, status, reason: event.reason };
        for (const channel of this.channels.values()) channel.onStatus(symbol, problem);
        return;
      }
      case 'subscribed':
        return this.confirm(this.answer(event.id), event.symbols);
      case 'error':
        return this.refuse(this.answer(event.id), event.code, event.message);
    }
  }

  connected(): void {
    this.outage = { status: 'offline', reason: 'connecting' };
  }

  setLag(lag: Problem | undefined): void {
    this.lag = lag;
    if (!this.isStandby) for (const watch of this.watches) watch.setLag(lag);
  }

  /** Voids every price. The next connection is asked for everything again. */
  disconnected(detail: string): void {
    this.outage = { status: 'offline', reason: 'connection-failed', detail };
    this.unasked = new Set(this.watches);
    for (const watch of this.isStandby ? [] : this.watches) {
      watch.tellAll(this.outage);
      this.channel(watch.view).cutOff(watch);
    }
    for (const held of [this.unanswered, this.refused, this.channels]) held.clear();
    this.setLag(undefined);
  }

  /** Whether listeners would lose nothing if this standby took over now. */
  canReplace(active: Subscriptions): boolean {
    if (this.unasked.size > 0 || this.unanswered.size > 0 || (this.lag && !active.lag)) return false;
    return [...active.channels].every(([view, channel]) => channel.isCoveredBy(this.channels.get(view)));
  }

  /** Ends the standby. Watches that are not subscribed here yet are offline, with `detail`, until they are. */
  takeOver(previous: Subscriptions, detail: string): void {
    this.isStandby = false;
    for (const watch of this.watches) {
      const channel = this.channel(watch.view);
      previous.channel(watch.view).cutOff(watch, channel);
      if (channel.has(watch)) continue;
      watch.tellAll(this.refused.get(watch) ?? { status: 'offline', reason: 'connection-failed', detail });
    }
    for (const [view, channel] of this.channels) channel.takeOver(previous.channel(view));
    this.setLag(this.lag);
  }

  endHandover(): void {
    for (const channel of this.channels.values()) channel.endHandover();
  }

  private channel(view: View): Channel {
    let channel = this.channels.get(view);
    if (!channel) this.channels.set(view, (channel = new Channel(view, this.isStandby)));
    return channel;
  }

  private onLevels(event: BookEvent): void {
    const fault = this.channels.get(event.depth)?.onLevels(event);
    if (fault === undefined) return;
    // Asking again at once would only bring the same snapshot.
    if (event.type === 'snapshot') this.events.distrust(`in a snapshot of ${event.symbol}, ${fault}`);
    else this.events.report(`The copy of ${event.symbol} starts over: ${fault}`);
  }

  private answer(id: number | undefined): Watch | undefined {
    const watch = this.unanswered.get(id);
    this.unanswered.delete(id);
    return watch;
  }

  private confirm(watch: Watch | undefined, books: string[]): void {
    if (!watch) return;
    this.refused.delete(watch);
    this.channel(watch.view).confirm(watch, books);
    if (!this.watches.has(watch)) this.remove(watch);
  }

  private refuse(watch: Watch | undefined, reason: string, detail: string): void {
    if (watch) {
      const problem: Problem = { status: 'unavailable', reason, detail };
      if (!this.isStandby) watch.tellAll(problem);
      if (!this.refused.has(watch)) this.events.report(`Cannot subscribe to ${watch.name}: ${detail}`);
      if (this.watches.has(watch)) this.refused.set(watch, problem);
    } else if (reason === 'too-many-subscriptions') {
      // A book was added that `*` has no room for.
      this.events.report(detail);
    }
  }
}
