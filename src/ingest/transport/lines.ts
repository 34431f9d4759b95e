import type { Problem } from '../../core/market/status.js';
import type { Connection, ConnectionFault, ConnectionOptions } from './connection.js';
import { Line, type LineOptions } from './line.js';

type Address = Pick<ConnectionOptions, 'wsUrl' | 'agent' | 'firewall'>;

const SILENT_LINE: ConnectionFault = {
  cause: 'stalled',
  text: 'the other line brings data that it does not',
};

export interface LinesOptions extends Omit<ConnectionOptions, keyof Address | 'isReplacement'>, LineOptions {
  /** One for each line. */
  addresses: Address[];
}

/** What uses one connection. */
export interface LineMember<Self> {
  readonly connection: Connection;
  /** Why its connection should be replaced, if it should. Without this, the connection's own fault decides. */
  fault?(now: number): ConnectionFault | undefined;
  /** Whether it has a book that `other` cannot serve. */
  hasMoreThan?(other: Self, now: number): boolean;
}

/** All the connections that carry one set of books: of each line, and of its handover. */
export class Lines<Member extends LineMember<Member>> {
  /** Open or not. */
  members: Member[] = [];
  private readonly lines: Line[];

  constructor(options: LinesOptions, connect: (options: ConnectionOptions) => Member) {
    const join = (address: Address, isReplacement: boolean): Connection => {
      const member = connect({ ...options, ...address, isReplacement });
      this.members.push(member);
      return member.connection;
    };
    this.lines = options.addresses.map(
      (address) => new Line((isReplacement) => join(address, isReplacement), options),
    );
  }

  get openConnections(): number {
    return this.members.filter(({ connection }) => connection.isOpen).length;
  }

  tickConnections(now: number): void {
    for (const { connection } of this.members) connection.tick(now);
  }

  /** Opens connections, and replaces those that have a fault. Returns the members whose connection it closed. */
  tick(now: number, isHolding: boolean = false): Member[] {
    const before = this.members;
    const isAnyHealthy = before.some(({ connection }) => connection.isOpen && !connection.fault(now));
    const updatedAt = Math.max(...before.map(({ connection }) => connection.lease.updatedAt));
    let hasClosed = false;
    for (const line of this.lines) {
      const [old, newest] = [line.connections.at(0), line.connections.at(-1)].map((wanted) =>
        before.find(({ connection }) => connection === wanted),
      );
      const fault = newest?.fault ? newest.fault(now) : newest?.connection.fault(now);
      // While the other line serves them, no book would show that this one has stopped.
      const isOutdone = this.lines.length > 1 && newest?.connection.isOutdone(updatedAt, now);
      const isHandover = !!old && !!newest && old !== newest;
      const state = {
        fault: fault ?? (isOutdone ? SILENT_LINE : undefined),
        isUrgent: !isAnyHealthy || !!newest?.connection.lease.hasBeenOnTime,
        isServed: this.openConnections > 0,
        isHolding,
        isOldNeeded: isHandover && !!old.hasMoreThan?.(newest, now),
        isNextNeeded: isHandover && !!newest.hasMoreThan?.(old, now),
      };
      if (line.tick(now, state)) hasClosed = true;
    }
    if (!hasClosed) return [];
    this.dropClosed();
    return before.filter((member) => !this.members.includes(member));
  }

  onShutdownNotice(connection: Connection): void {
    this.lineOf(connection)?.onShutdownNotice(connection);
  }

  onLost(connection: Connection, problem: Problem, now: number): void {
    this.lineOf(connection)?.onLost(connection, problem, now);
    this.dropClosed();
  }

  close(): void {
    for (const { connection } of this.members) connection.close();
  }

  private dropClosed(): void {
    this.members = this.members.filter(({ connection }) => this.lineOf(connection));
  }

  private lineOf(connection: Connection): Line | undefined {
    return this.lines.find(({ connections }) => connections.includes(connection));
  }
}
