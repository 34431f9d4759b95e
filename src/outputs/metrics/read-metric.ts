import { type Gauge, Registry } from 'prom-client';

const PAGE_SAMPLES = 250;
const HELP_AND_TYPE = /^.*\n.*\n/;

export type Labels = Record<string, string | number>;

export interface Sample {
  labels: Labels;
  value: number;
  /** For the parts of a histogram. */
  metricName?: string;
}

/**
 * A metric whose samples are read at each scrape. prom-client's own classes hash the labels and allocate for every
 * value, which is too slow for a hot path, and for a scrape of a thousand books.
 */
export interface ReadMetric {
  name: string;
  help: string;
  type: 'counter' | 'gauge' | 'histogram';
  read: () => Sample[];
}

/** The metric's lines, a page at a time. */
export async function* pagesOf({ name, help, type, read }: ReadMetric): AsyncIterable<string> {
  const samples = read();
  let values: Sample[] = [];
  const registry = new Registry();
  const metric = { name, type, get: () => ({ name, help, type, aggregator: 'sum', values }) };
  // A registry needs no more than this, though its types ask for one of its own classes.
  registry.registerMetric(metric as unknown as Gauge);
  for (let from = 0; from === 0 || from < samples.length; from += PAGE_SAMPLES) {
    values = samples.slice(from, from + PAGE_SAMPLES);
    const text = await registry.metrics();
    yield from === 0 ? text : text.replace(HELP_AND_TYPE, '');
  }
}
