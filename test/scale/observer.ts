// Follows one run: what the gateway told its users, and what its checks cost the exchange.
import { expect } from 'vitest';

const MINUTE_MS = 60_000;
const MAX_PROBES_IN_A_MINUTE = 120;
/** On Binance spot, a snapshot that builds, deepens or audits a book has at least so many levels. */
const LEAST_FULL_DEPTH = 100;
const ALL_QUOTES_ROUTES = {
  spot: '/ticker/bookTicker',
  okx: '/api/v5/market/tickers',
  bybit: '/v5/market/tickers',
  kraken: '/0/public/Ticker',
};

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

export class Observer {
  /** How often a live book stopped being live, by reason. */
  outages = {};
  tradeGaps = 0;
  allLiveAfterMs = undefined;
  private readonly live = new Set();
  private readonly everLive = new Set();
  private readonly startedAt = performance.now();
  /** Running totals, taken about once a second. */
  private readonly samples = [];
  /** Binance's depth requests. They are collected here because the simulator keeps only the latest. */
  private readonly depthRequests = new Set();

  constructor(
    readonly run,
    private readonly exchange,
  ) {
    this.sample();
  }

  get elapsedMs() {
    return performance.now() - this.startedAt;
  }

  noteStatus({ symbol, status, reason }) {
    if (status === 'live') {
      this.live.add(symbol);
      if (this.everLive.add(symbol).size === this.run.books) this.allLiveAfterMs ??= this.elapsedMs;
    } else if (this.live.delete(symbol)) {
      this.outages[reason] = (this.outages[reason] ?? 0) + 1;
    }
  }

  /**
   * An exchange cannot tell a subscription that probes from one that audits, so `probesAmong` is given their sum and
   * returns how many were probes. Binance's probes show by their depth.
   */
  sample(probesAmong = (repeats) => repeats) {
    const { stats } = this.exchange;
    const quotes = stats.routes[ALL_QUOTES_ROUTES[this.run.venue]];
    this.samples.push({
      atMs: this.elapsedMs,
      quotes: quotes?.requests ?? 0,
      quoteBytes: quotes?.bytes ?? 0,
      ...(this.run.venue === 'spot' ? this.restSnapshots() : this.streamSnapshots(probesAmong)),
    });
  }

  /** Of each total, how much it grew a minute in the second half of the run. */
  get settledRates() {
    const last = this.samples.at(-1);
    const first = this.samples.findLast(({ atMs }) => atMs <= last.atMs / 2) ?? this.samples[0];
    const minutes = (last.atMs - first.atMs) / MINUTE_MS;
    return Object.fromEntries(Object.keys(last).map((key) => [key, (last[key] - first[key]) / minutes]));
  }

  get mostProbesInAMinute() {
    return Math.max(
      ...this.samples.map(
        ({ atMs, probes }) =>
          probes - this.samples.find((earlier) => earlier.atMs >= atMs - MINUTE_MS).probes,
      ),
    );
  }

  /** Each reading of Kraken's listing opens a socket of its own, which carries no book. */
  get bookConnections() {
    const { connectionAttempts, listingConnections } = this.exchange.stats;
    return connectionAttempts - listingConnections;
  }

  report() {
    const { run, allLiveAfterMs, outages, tradeGaps, settledRates: rates } = this;
    const { violations } = this.exchange.stats;
    const cost = (requests, bytes) => `${requests.toFixed(1)} (${(bytes / 1000).toFixed(0)} kB)`;
    const start =
      allLiveAfterMs === undefined
        ? `only ${this.everLive.size} were ever live`
        : `all live after ${(allLiveAfterMs / 1000).toFixed(1)} s`;
    return [
      `${run.name}: ${run.books} books for ${(this.elapsedMs / 1000).toFixed(0)} s, ${start}`,
      `  outages ${JSON.stringify(outages)}, trade gaps ${tradeGaps}, broken limits ${JSON.stringify(violations)}`,
      `  connections ${this.bookConnections} of ${run.connections} needed, most probes in a minute ${this.mostProbesInAMinute}`,
      `  a minute in the second half: probes ${cost(rates.probes, rates.probeBytes)}, ` +
        `all quotes ${cost(rates.quotes, rates.quoteBytes)}, other snapshots ${cost(rates.others, rates.otherBytes)}`,
    ].join('\n');
  }

  /** The checks are soft, so that one run shows all that is wrong. */
  expectHealthy() {
    const { name, books, connections } = this.run;
    const { violations } = this.exchange.stats;
    expect.soft(this.outages, `${name}: outages of live books`).toEqual({});
    expect.soft(this.everLive.size, `${name}: books that became live`).toBe(books);
    expect.soft(this.bookConnections, `${name}: connection attempts`).toBe(connections);
    expect.soft(this.tradeGaps, `${name}: trade gaps`).toBe(0);
    expect.soft(violations, `${name}: broken limits`).toEqual({});
    expect
      .soft(this.mostProbesInAMinute, `${name}: most probes in a minute`)
      .toBeLessThanOrEqual(MAX_PROBES_IN_A_MINUTE);
  }

  private restSnapshots() {
    for (const request of this.exchange.stats.requests) if (request.limit) this.depthRequests.add(request);
    const totals = { probes: 0, probeBytes: 0, others: 0, otherBytes: 0 };
    for (const { limit, bytes } of this.depthRequests) {
      const isProbe = limit < LEAST_FULL_DEPTH;
      totals[isProbe ? 'probes' : 'others']++;
      totals[isProbe ? 'probeBytes' : 'otherBytes'] += bytes;
    }
    return totals;
  }

  /** The books are all about the same size, so each snapshot is taken to have the mean size. */
  private streamSnapshots(probesAmong) {
    const { snapshots, streamSnapshots, streamSnapshotBytes } = this.exchange.stats;
    const counts = Object.values(snapshots);
    const probes = probesAmong(sum(counts) - counts.length);
    const others = sum(counts) - probes;
    const meanBytes = streamSnapshotBytes / Math.max(streamSnapshots, 1);
    return { probes, probeBytes: probes * meanBytes, others, otherBytes: others * meanBytes };
  }
}
