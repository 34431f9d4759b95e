import { readFile } from 'node:fs/promises';
import type { Server } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import type { Market } from '../core/market/market.js';

/** Node's own, and those for modules, name lookups, NATS and the order store. */
const FILES_FOR_PROCESS = 48;
/** REST requests, and the streams of the first books. */
const FILES_PER_VENUE = 32;
/** A stream connection carries 66 books or more, and there can be two lines that are both handing over. */
const STREAMS_PER_BOOK = 4 / 66;
/** The feed leaves some connections to requests, among them probes and those that it refuses. */
const KEPT_FOR_REQUESTS = { share: 0.05, least: 16 };
/** Under a limit that is too low for the reserve, it is still better to serve a few. */
const MIN_CONNECTIONS = 2 * KEPT_FOR_REQUESTS.least;

/** The limit of this process, where the system tells it. Node has raised it as far as it may. */
export async function readOpenFileLimit(): Promise<number> {
  const limits = await readFile('/proc/self/limits', 'utf8').catch(() => '');
  return Number(/^Max open files +(\d+)/m.exec(limits)?.[1] ?? Infinity);
}

export interface OpenFilesOptions {
  limit: number;
  maxClients: number;
  /** Each book is recorded to a file, or played from one. */
  booksHaveFiles: boolean;
  log: Logger;
}

/** Shares out the limit on open files, so that clients never take those that the books need. */
export class OpenFiles {
  /** Oldest first. */
  private readonly requests = new Set<Duplex>();
  private readonly feeds = new Set<Duplex>();
  private books: number;
  private hasWarned = false;

  constructor(
    private readonly market: Market,
    private readonly options: OpenFilesOptions,
  ) {
    this.books = market.books.length;
    market.listen('onAdded', () => {
      this.books++;
      if (this.feeds.size > this.feedRoom)
        for (const socket of [...this.feeds].slice(this.feedRoom)) this.cut(socket);
      this.makeRoom();
    });
    market.listen('onRemoved', () => this.books--);
  }

  /** `--max-clients`, or fewer. It changes with the books. */
  get maxClients(): number {
    return Math.min(this.options.maxClients, this.feedRoom);
  }

  /** Call once the market has its books, and before the servers listen. Only `server` has the feed. */
  guard(server: Server, operationsServer?: Server): void {
    const { limit, log } = this.options;
    if (limit === Infinity) return;
    log.info(
      { openFiles: limit },
      `The limit of ${limit} open files leaves room for ${this.feedRoom} feed clients`,
    );
    const onConnection = (socket: Duplex): void => {
      this.keep(socket, this.requests);
      this.makeRoom();
    };
    server.on('connection', onConnection);
    operationsServer?.on('connection', onConnection);
    server.prependListener('upgrade', (_request, socket: Duplex) => {
      this.requests.delete(socket);
      this.keep(socket, this.feeds);
      if (this.feeds.size > this.feedRoom) this.warn();
    });
  }

  private get connectionRoom(): number {
    const { limit, booksHaveFiles } = this.options;
    const forBooks = Math.ceil(this.books * (STREAMS_PER_BOOK + Number(booksHaveFiles)));
    const reserve = FILES_FOR_PROCESS + this.market.sources.length * FILES_PER_VENUE + forBooks;
    return Math.max(limit - reserve, MIN_CONNECTIONS);
  }

  private get feedRoom(): number {
    const room = this.connectionRoom;
    return room - Math.max(Math.floor(room * KEPT_FOR_REQUESTS.share), KEPT_FOR_REQUESTS.least);
  }

  private keep(socket: Duplex, among: Set<Duplex>): void {
    among.add(socket);
    socket.once('close', () => among.delete(socket));
  }

  /** The oldest go, and not the newest, or idle connections could keep a probe out. */
  private makeRoom(): void {
    for (const socket of this.requests) {
      if (this.requests.size + this.feeds.size <= this.connectionRoom) return;
      this.cut(socket);
    }
  }

  private cut(socket: Duplex): void {
    this.requests.delete(socket);
    this.feeds.delete(socket);
    socket.destroy();
    this.warn();
  }

  private warn(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    const { limit, log } = this.options;
    log.warn(`Clients are turned away at the limit of ${limit} open files. Raise it with ulimit -n`);
  }
}
