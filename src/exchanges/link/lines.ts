import type { Logger } from 'pino';
import type { Problem } from '../../core/market/status.js';
import type { Connection, ConnectionOptions } from './connection.js';
import { Firewall } from './firewall.js';
import { Line, type LineOptions } from './line.js';
import { agentFor, type ProxyLookup } from './network.js';

type Address = Pick<ConnectionOptions, 'wsUrl' | 'agent' | 'firewall'>;

export interface LinesOptions extends Omit<ConnectionOptions, keyof Address | 'isOnTrial'>, LineOptions {
  /** One for each line. */
  addresses: Address[];
}

interface Settings {
  lines: number;
  staleAfterMs: number;
  connectionMaxAgeMs: number;
  proxyFor: ProxyLookup;
  log: Logger;
}

/** What follows from the settings on any exchange. `urls` has an address for each line there can be. */
export function linesOptions(
  { lines, staleAfterMs, connectionMaxAgeMs, proxyFor, log }: Settings,
  urls: string[],
): Pick<LinesOptions, 'addresses' | 'staleAfterMs' | 'patienceMs' | 'maxAgeMs' | 'log'> {
  const firewall = new Firewall(urls[0]);
  const addresses = urls.slice(0, lines).map((wsUrl) => ({
    wsUrl,
    agent: agentFor(wsUrl, proxyFor),
    firewall: wsUrl === urls[0] ? firewall : new Firewall(wsUrl),
  }));
  const patienceMs = clamp(staleAfterMs, 2000, 10_000);
  return { addresses, staleAfterMs, patienceMs, maxAgeMs: connectionMaxAgeMs, log };
}

export function listingIntervalMs(staleAfterMs: number): number {
  return clamp(3 * staleAfterMs, 3000, 60_000);
}

/** All the connections that carry one set of books: of each line, and of its handover. A member is what uses one. */
export class Lines<Member extends { connection: Connection }> {
  /** Open or not. */
  members: Member[] = [];
  /** When any of them last brought a frame of a book. */
  lastFrameAt = 0;
  private readonly lines: Line[];

  constructor(options: LinesOptions, connect: (options: ConnectionOptions) => Member) {
    const join = (address: Address, isOnTrial: boolean): Connection => {
      const member = connect({ ...options, ...address, isOnTrial });
      this.members.push(member);
      return member.connection;
    };
    this.lines = options.addresses.map(
      (address) => new Line((isOnTrial) => join(address, isOnTrial), options),
    );
  }

  get openConnections(): number {
    return this.members.filter(({ connection }) => connection.isOpen).length;
  }

  tickConnections(now: number): void {
    for (const { connection } of this.members) connection.tick(now);
  }

  /** Opens connections, and replaces those for which `blame` has words. Returns whether it closed one. */
  tick(
    now: number,
    blame: (member: Member) => string | undefined,
    isHolding: boolean = false,
    hasMore?: (member: Member, than: Member) => boolean,
  ): boolean {
    let hasClosed = false;
    for (const line of this.lines) {
      const newest = line.connections.at(-1);
      const member = this.members.find(({ connection }) => connection === newest);
      const old = this.members.find(({ connection }) => connection === line.connections[0]);
      const fault = member && blame(member);
      // While the other line serves them, no book would complain of this one.
      const isUseless = this.lines.length > 1 && newest?.isUseless(this.lastFrameAt, now);
      const isHandover = !!old && !!member && old !== member;
      const circumstances = {
        complaint: fault ?? (isUseless ? 'it is silent or late' : undefined),
        isUrgent: fault !== undefined || !!newest?.evidence.hasBeenOnTime,
        isServed: this.openConnections > 0,
        isHolding,
        isOldNeeded: isHandover && !!hasMore?.(old, member),
        isNextNeeded: isHandover && !!hasMore?.(member, old),
      };
      if (line.tick(now, circumstances)) hasClosed = true;
    }
    if (hasClosed) this.dropClosed();
    return hasClosed;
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

function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}
