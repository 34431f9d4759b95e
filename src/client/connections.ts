import { Link, type LinkLimits, type Socket, type SocketEvents } from './link.js';
import type { FeedEvent } from './protocol.js';
import { Subscriptions } from './subscriptions.js';
import type { Problem, Watch } from './watch.js';

/** None of these makes a request due. */
const FREQUENT_EVENTS = new Set(['top', 'bbo', 'trade']);
/** How often a standby is compared with the active connection. That takes a step for each book. */
const COMPARE_INTERVAL_MS = 50;
/** For so long after a handover, a price of the last gateway stands in for an older one of the new gateway. */
const CATCH_UP_MS = 2000;
const DRAINING = 'the gateway is shutting down';

export interface ConnectionsOptions {
  open: (events: SocketEvents) => Socket;
  /** For messages. The rest of the URL can hold a secret. */
  host: string;
  limits: LinkLimits;
  report: (message: string) => void;
  /** A replay has sent its last event. */
  ended: () => void;
}

interface Connection {
  link: Link;
  subscriptions: Subscriptions;
}

/**
 * A client's active connection and, once its gateway is draining, a standby. The standby takes over as soon as that
 * costs listeners nothing, or else when the active one ends.
 */
export class Connections {
  private active: Connection;
  private standby: Connection | undefined;
  private readonly retries: ReturnType<typeof setInterval>;
  private comparisons: ReturnType<typeof setInterval> | undefined;
  private catchUp: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly options: ConnectionsOptions) {
    this.active = this.connect();
    this.retries = setInterval(() => {
      for (const { subscriptions } of this.all) subscriptions.retryRefused();
      this.sendRequests();
    }, options.limits.timeoutMs);
  }

  add(watch: Watch): void {
    for (const { subscriptions } of this.all) subscriptions.add(watch);
  }

  remove(watch: Watch): void {
    for (const { subscriptions } of this.all) subscriptions.remove(watch);
  }

  removeAll(): void {
    for (const { subscriptions } of this.all) subscriptions.removeAll();
  }

  sendRequests(): void {
    for (const { link, subscriptions } of this.all)
      for (let request; link.canSend && (request = subscriptions.nextRequest());) link.send(request);
  }

  close(): void {
    clearInterval(this.retries);
    clearInterval(this.comparisons);
    clearTimeout(this.catchUp);
    for (const { link } of this.all) link.close();
  }

  private get all(): Connection[] {
    return this.standby ? [this.active, this.standby] : [this.active];
  }

  /** Given `active`, it makes a standby. */
  private connect(active?: Connection): Connection {
    const { open, host, limits, report, ended } = this.options;
    const detail = `The feed from ${host} is over ${limits.maxLagMs} ms behind.`;
    const lagging: Problem = { status: 'syncing', reason: 'lagging', detail };
    const subscriptions = new Subscriptions(
      { report, distrust: (cause) => link.fail(cause) },
      active?.subscriptions,
    );
    const link: Link = new Link(open, limits, {
      ready: () => {
        subscriptions.connected();
        this.sendRequests();
      },
      received: (event) => this.onEvent(connection, event),
      lagChanged: (isLate) => subscriptions.setLag(isLate ? lagging : undefined),
      failed: (cause) => this.onFailure(connection, cause),
      ended,
    });
    link.isStandby = active !== undefined;
    const connection = { link, subscriptions };
    return connection;
  }

  private onEvent(connection: Connection, event: FeedEvent): void {
    if (event.type === 'draining') return this.onDraining(connection);
    connection.subscriptions.handle(event);
    if (!FREQUENT_EVENTS.has(event.type)) this.sendRequests();
  }

  private onDraining(connection: Connection): void {
    if (connection === this.standby) return connection.link.fail(DRAINING);
    // No other gateway could go on with a backtest.
    if (this.standby || connection.link.isLossless) return;
    const standby = (this.standby = this.connect(connection));
    this.comparisons = setInterval(() => {
      if (standby.link.isOpen && standby.subscriptions.canReplace(connection.subscriptions))
        this.handOver(standby, DRAINING);
    }, COMPARE_INTERVAL_MS);
  }

  private onFailure(connection: Connection, cause: string): void {
    const { standby } = this;
    const message = this.describe(cause);
    if (connection === standby) return standby.subscriptions.disconnected(message);
    if (standby?.link.isOpen) {
      this.handOver(standby, cause);
    } else {
      standby?.link.close();
      this.forgetStandby();
      connection.subscriptions.disconnected(message);
    }
    this.options.report(message);
  }

  private handOver(standby: Connection, cause: string): void {
    const previous = this.active;
    previous.link.close();
    this.forgetStandby();
    this.active = standby;
    standby.link.isStandby = false;
    standby.subscriptions.takeOver(previous.subscriptions, this.describe(cause));
    clearTimeout(this.catchUp);
    this.catchUp = setTimeout(() => standby.subscriptions.endHandover(), CATCH_UP_MS);
  }

  private forgetStandby(): void {
    clearInterval(this.comparisons);
    this.standby = undefined;
  }

  private describe(cause: string): string {
    return `No feed from ${this.options.host}: ${cause}`;
  }
}
