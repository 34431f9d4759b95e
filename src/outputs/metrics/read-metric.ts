import type { Gauge, Registry } from 'prom-client';

export type Labels = Record<string, string | number>;

export interface Sample {
  labels: Labels;
  value: number;
  /** For the parts of a histogram. */
  metricName?: string;
}

export interface ReadMetric {
  name: string;
  help: string;
  type: 'counter' | 'gauge' | 'histogram';
  read: () => Sample[];
}

/**
 * Registers a metric whose samples are read at each scrape. prom-client's own classes hash the labels and allocate
 * for every value, which is too slow for a hot path, and for a scrape of a thousand books.
 */
export function registerReadMetric(registry: Registry, { name, help, type, read }: ReadMetric): void {
  const metric = { name, type, get: () => ({ name, help, type, aggregator: 'sum', values: read() }) };
  // A registry needs no more than this, though its types ask for one of its own classes.
  registry.registerMetric(metric as unknown as Gauge);
}
