import { setImmediate } from 'node:timers/promises';
import { collectDefaultMetrics, Registry } from 'prom-client';
import type { Market } from '../../core/market/market.js';
import { COUNTS, type OutputCounters } from './counts.js';
import { HotHistogram, type Series } from './hot-histogram.js';
import { pagesOf, type ReadMetric, type Sample } from './read-metric.js';

const PREFIX = 'depthgate_';
/** Gauges named like counters, which `promtool check metrics` rejects. */
const MISNAMED_DEFAULTS = ['handles', 'requests', 'resources'].map((what) => `nodejs_active_${what}_total`);

interface Definition {
  /** Without the prefix. */
  name: string;
  help: string;
  labels: string[];
}

const HISTOGRAMS = {
  update: {
    name: 'update_duration_seconds',
    help: 'Time to decode, apply and publish a diff',
    labels: [],
    buckets: [5e-6, 1e-5, 2.5e-5, 5e-5, 1e-4, 2.5e-4, 5e-4, 1e-3, 5e-3, 0.025],
  },
  lag: {
    name: 'event_lag_seconds',
    help: "Local time at a diff's arrival minus its event time",
    labels: [],
    buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 60],
  },
  request: {
    name: 'http_request_duration_seconds',
    help: 'Time to answer an HTTP request',
    labels: ['route', 'status'],
    buckets: [1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 0.01, 0.05, 0.25, 1, 5],
  },
};

const typeOfCount = (name: string): 'counter' | 'gauge' => (name.endsWith('_total') ? 'counter' : 'gauge');

/** Every metric of depthgate's own, for the docs. */
export const METRICS: (Definition & { type: string })[] = [
  ...COUNTS.map(([name, help, { labels }]) => ({ name, help, labels, type: typeOfCount(name) })),
  ...Object.values(HISTOGRAMS).map((definition) => ({ ...definition, type: 'histogram' })),
];

/** Prometheus metrics. Counts live in plain fields where they happen, and are read only at a scrape. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly own: ReadMetric[] = [];
  private readonly requests: HotHistogram;
  private readonly requestSeries = new Map<string, Map<number, Series>>();
  private lastScrape: Promise<unknown> = Promise.resolve();
  private nextScrape: Promise<Buffer> | undefined;

  constructor(market: Market, outputs: OutputCounters) {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
    for (const name of MISNAMED_DEFAULTS) this.registry.removeSingleMetric(name);

    for (const [name, help, reader] of COUNTS) {
      const read = (): Sample[] => reader.read(market, outputs);
      this.own.push({ name: PREFIX + name, help, type: typeOfCount(name), read });
    }

    const duration = this.histogram(HISTOGRAMS.update).addSeries();
    const lag = this.histogram(HISTOGRAMS.lag).addSeries();
    market.listen('onTiming', (durationMs, lagMs) => {
      duration.observe(durationMs / 1000);
      // A local clock that is behind must not make the sum go down.
      lag.observe(Math.max(lagMs, 0) / 1000);
    });
    this.requests = this.histogram(HISTOGRAMS.request);
  }

  /** `route` is the route's pattern, never the path, so that clients cannot make up series. */
  observeRequest(route: string, status: number, seconds: number): void {
    let byStatus = this.requestSeries.get(route);
    if (!byStatus) this.requestSeries.set(route, (byStatus = new Map<number, Series>()));
    let series = byStatus.get(status);
    if (!series) byStatus.set(status, (series = this.requests.addSeries({ route, status })));
    series.observe(seconds);
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  /** One is rendered at a time. All who ask meanwhile share the next. */
  scrape(): Promise<Buffer> {
    const start = (): Promise<Buffer> => {
      this.nextScrape = undefined;
      return this.render();
    };
    this.nextScrape ??= this.lastScrape.then(start, start);
    this.lastScrape = this.nextScrape;
    return this.nextScrape;
  }

  /** A page in each turn of the event loop, so that diffs and feed events are handled in between. */
  private async render(): Promise<Buffer> {
    const parts: Buffer[] = [];
    for await (const page of this.pages()) {
      parts.push(Buffer.from(page));
      await setImmediate();
    }
    return Buffer.concat(parts);
  }

  private async *pages(): AsyncIterable<string> {
    for (const { name } of this.registry.getMetricsAsArray())
      yield `${await this.registry.getSingleMetricAsString(name)}\n`;
    for (const metric of this.own) yield* pagesOf(metric);
  }

  private histogram({ name: shortName, help, buckets }: Definition & { buckets: number[] }): HotHistogram {
    const name = PREFIX + shortName;
    const histogram = new HotHistogram(name, buckets);
    this.own.push({ name, help, type: 'histogram', read: () => histogram.samples() });
    return histogram;
  }
}
