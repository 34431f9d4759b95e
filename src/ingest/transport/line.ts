import type { Logger } from 'pino';
import type { Problem } from '../../core/market/status.js';
import { backoffMs } from '../../util/backoff.js';
import type { Attempts } from './attempts.js';
import type { Connection, ConnectionFault } from './connection.js';
import type { FaultLog } from './fault-log.js';

const RECONNECT = { firstMs: 250, maxMs: 30_000 };
/** A connection that lasted this long clears the back-off. */
const SETTLED_AFTER_MS = 5000;
/** Where a lost message costs the connection, the exchange has still let us in, so the wait stays within 2 s. */
const MAX_FAILURES_OF_DATA = 4;
/** At this pace, replacing connections that fail never uses up the attempts. */
const REPLACEMENT_SPACING_MS = { urgent: 2000, spare: 30_000 };
/** If the old connection has not caught up by then, it never will. Once it is known to fail, it gets less time. */
const MAX_OVERLAP_MS = { usual: 15_000, hurried: 2000 };
/** A new connection that still lacks something after so long makes way for another. */
const MAX_HANDOVER_MS = 60_000;
const TOO_OLD: ConnectionFault = { cause: 'scheduled', text: 'it has reached its maximum age' };
const SHUTDOWN: ConnectionFault = { cause: 'shutdown', text: 'the server is shutting down' };

export interface LineOptions {
  maxAgeMs: number;
  /** Lets the old connection deliver a batch that was being gathered as the new one joined. */
  minOverlapMs: number;
  /** Shared by all lines. */
  attempts: Pick<Attempts, 'take'>;
  faults: FaultLog;
  log: Logger;
}

/** How things stand around a line. */
export interface LineState {
  /** What is wrong with its connection, if anything. */
  fault: ConnectionFault | undefined;
  /** No line is healthy, or this one has worked before and so the next may too. */
  isUrgent: boolean;
  /** Some connection of any line is open. */
  isServed: boolean;
  /** Diffs wait for others that an old connection may yet bring. */
  isHolding: boolean;
  /** The old connection of a handover serves something that the new one cannot. */
  isOldNeeded: boolean;
  /** The same the other way round. */
  isNextNeeded: boolean;
}

/** Keeps one connection open. It replaces that one by opening the next beside it, and closing it once it has caught up. */
export class Line {
  private current: Connection | undefined;
  private next: Connection | undefined;
  private overlap: { since: number; pingedAt?: number } | undefined;
  private isHurried = false;
  private cause: ConnectionFault | undefined;
  private replacedAt = -Infinity;
  private failures = 0;
  private notBefore = 0;
  private made = 0;

  constructor(
    private readonly connect: (isReplacement: boolean) => Connection,
    private readonly options: LineOptions,
  ) {}

  /** Oldest first, open or not. */
  get connections(): Connection[] {
    return [this.current, this.next].filter((connection) => connection !== undefined);
  }

  /** Returns whether it closed a connection. */
  tick(now: number, { fault, isUrgent, isServed, isHolding, isOldNeeded, isNextNeeded }: LineState): boolean {
    const { current, next } = this;
    if (!current) this.current = this.tryConnect(isServed, now);
    else if (!next && current.openedAt !== undefined) {
      if (now - current.openedAt > this.options.maxAgeMs) this.cause ??= TOO_OLD;
      const spacingMs = REPLACEMENT_SPACING_MS[isUrgent ? 'urgent' : 'spare'];
      const cause = this.cause ?? (now - this.replacedAt > spacingMs ? fault : undefined);
      if (cause !== undefined) this.startHandover(cause, now);
    }
    this.isHurried = this.next !== undefined && (this.isHurried || fault !== undefined);
    const progressAt = Math.max(this.replacedAt, next?.input.transfer.at ?? -Infinity);
    if (isOldNeeded && !isNextNeeded && now - progressAt > MAX_HANDOVER_MS)
      next?.fail('it could not take over every book');
    if (!current || !next || isOldNeeded || !this.hasHandedOver(current, next, isHolding, now)) return false;
    current.close();
    this.failures = 0;
    this.promote();
    return true;
  }

  onShutdownNotice(connection: Connection): void {
    if (connection === this.current) this.cause ??= SHUTDOWN;
    else connection.fail(SHUTDOWN.text);
  }

  onLost(connection: Connection, problem: Problem, now: number): void {
    const hadSettled = now - (connection.openedAt ?? now) > SETTLED_AFTER_MS;
    const isOfData = problem.reason === 'gap' || problem.reason === 'unreadable';
    this.failures = hadSettled ? 1 : Math.min(this.failures + 1, isOfData ? MAX_FAILURES_OF_DATA : Infinity);
    const retryMs = Math.round(connection.retryAfterMs + backoffMs(RECONNECT, this.failures));
    this.notBefore = now + retryMs;
    const outcome = connection.openedAt === undefined ? 'failed' : 'lost';
    this.options.faults.counts.reconnects[isOfData ? 'data-lost' : outcome]++;
    this.options.log.warn({ retryMs }, `Stream connection ${outcome}: ${problem.detail ?? problem.reason}`);
    if (connection === this.current) this.promote();
    else this.next = this.overlap = undefined;
  }

  private tryConnect(isSpare: boolean, now: number): Connection | undefined {
    return now >= this.notBefore && this.options.attempts.take(isSpare, now)
      ? this.connect(this.made++ > 0)
      : undefined;
  }

  private startHandover({ cause, text }: ConnectionFault, now: number): void {
    this.next = this.tryConnect(true, now);
    if (!this.next) return;
    this.options.faults.counts.reconnects[cause]++;
    this.options.log.info(`Replacing a stream connection: ${text}`);
    this.replacedAt = now;
  }

  private hasHandedOver(old: Connection, next: Connection, isHolding: boolean, now: number): boolean {
    if (!next.isFullySubscribed) {
      this.overlap = undefined;
      return false;
    }
    const overlap = (this.overlap ??= { since: now });
    if (now - overlap.since < this.options.minOverlapMs) return false;
    // A quiet book gives no sign of a diff that is still on its way. The pong arrives behind it.
    if (overlap.pingedAt === undefined) {
      overlap.pingedAt = now;
      old.ping();
    }
    const hasCaughtUp = !isHolding && old.caughtUpTo >= overlap.pingedAt;
    return hasCaughtUp || now - overlap.since > MAX_OVERLAP_MS[this.isHurried ? 'hurried' : 'usual'];
  }

  private promote(): void {
    this.current = this.next;
    this.next = this.overlap = this.cause = undefined;
  }
}
