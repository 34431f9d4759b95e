import type { Logger } from 'pino';
import type { Problem } from '../../core/market/status.js';
import { normalizeName } from '../../core/market/symbol.js';
import { backoffMs } from '../../util/backoff.js';
import { haltProblem, unknownProblem } from '../link/listing-problems.js';
import type { LookUp, WholeListing } from '../venue.js';
import { type ListingClient, ListingError } from './inquirer.js';
import type { Listed, Protocol } from './protocol.js';

const RETRY = { firstMs: 1000, maxMs: 30_000 };
const MIN_SPACING_MS = 1000;
const NO_LISTING = new ListingError({ reason: 'disconnected', detail: 'the reply is not a listing' });

export interface ListingOptions {
  protocol: Protocol;
  client: ListingClient;
  intervalMs: number;
  log: Logger;
  /** Called after each poll, whatever came of it. */
  onPolled: () => void;
}

/** Polls an exchange's listing: how it spells each symbol, and which ones trade. */
export class Listing {
  /** By the gateway's spelling. The last one that could be read stands. */
  private listed: Map<string, Listed> | undefined;
  private failure: Problem | undefined;
  private failures = 0;
  private polling: Promise<void> | undefined;
  private polledAt = -Infinity;
  private notBefore = 0;
  private nextPollAt = 0;
  private isClosed = false;

  constructor(private readonly options: ListingOptions) {}

  find(symbol: string): Listed | undefined {
    return this.listed?.get(symbol);
  }

  /** What stands in the way of following `symbol`. */
  problemOf(symbol: string): Problem | undefined {
    const { listed } = this;
    if (!listed) return this.failure ?? { reason: 'starting' };
    const row = listed.get(symbol);
    if (row) return row.halt === undefined ? undefined : haltProblem(row.halt);
    const trading = [...listed].filter(([, { halt }]) => halt === undefined).map(([name]) => name);
    return unknownProblem(symbol, trading);
  }

  tick(now: number): void {
    if (now >= this.nextPollAt) void this.poll(now);
  }

  /** Something suggests that it is out of date. */
  hasten(): void {
    if (this.failures === 0)
      this.nextPollAt = Math.min(this.nextPollAt, this.polledAt + this.options.intervalMs / 6);
  }

  /** A symbol is called unknown only by a listing as new as the exchange's limits allow. */
  async lookUp(symbol: string): Promise<LookUp> {
    const now = performance.now();
    if (!this.find(symbol) || now - this.polledAt > this.options.intervalMs) await this.poll(now);
    const { failure } = this;
    return failure && !this.find(symbol)
      ? { failure: failure.detail ?? '' }
      : { problem: this.problemOf(symbol) };
  }

  async list(): Promise<WholeListing> {
    await this.poll(performance.now());
    return (!this.failure && this.listed) || { failure: this.failure?.detail ?? '' };
  }

  close(): void {
    this.isClosed = true;
    this.options.client.close();
  }

  private async poll(now: number): Promise<void> {
    if (now >= this.notBefore) this.polling ??= this.read().finally(() => (this.polling = undefined));
    await this.polling;
  }

  private async read(): Promise<void> {
    const { protocol, client, intervalMs, log, onPolled } = this.options;
    const result = await protocol.list(client).then(
      (rows) => (rows.length > 0 ? rows : NO_LISTING),
      (error: unknown) => (error instanceof ListingError ? error : NO_LISTING),
    );
    if (this.isClosed) return;
    const now = (this.polledAt = performance.now());
    if (result instanceof ListingError) {
      if (this.failures++ === 0) log.warn(`Could not read the listing: ${result.message}`);
      this.failure = result.problem;
      const waitMs = Math.max(result.waitMs, protocol.limits.retryMs ?? 0);
      this.nextPollAt = this.notBefore = now + waitMs + backoffMs(RETRY, this.failures);
    } else {
      // Of two symbols that differ only in their marks, one that trades goes last, and wins.
      const rows = result.toSorted((a, b) => Number(a.halt === undefined) - Number(b.halt === undefined));
      this.listed = new Map(rows.map((row) => [normalizeName(row.exchangeSymbol), row]));
      this.failure = undefined;
      this.failures = 0;
      this.notBefore = now + (protocol.limits.listingMs ?? MIN_SPACING_MS);
      this.nextPollAt = now + intervalMs;
    }
    onPolled();
  }
}
