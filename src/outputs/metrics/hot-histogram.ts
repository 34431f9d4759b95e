import type { Labels, Sample } from './read-metric.js';

/** The counts of one label set. `observe` is all that a hot path pays for. */
export class Series {
  readonly counts: Float64Array;
  sum = 0;

  constructor(private readonly bounds: Float64Array) {
    this.counts = new Float64Array(bounds.length + 1);
  }

  observe(value: number): void {
    const { bounds } = this;
    let bucket = 0;
    while (bucket < bounds.length && value > bounds[bucket]) bucket++;
    this.counts[bucket]++;
    this.sum += value;
  }
}

/** A histogram for hot paths: counting allocates nothing, and labels are dealt with at a scrape. */
export class HotHistogram {
  private readonly bounds: Float64Array;
  private readonly all: { labels: Labels; series: Series }[] = [];

  constructor(
    private readonly name: string,
    buckets: number[],
  ) {
    this.bounds = Float64Array.from(buckets);
  }

  addSeries(labels: Labels = {}): Series {
    const series = new Series(this.bounds);
    this.all.push({ labels, series });
    return series;
  }

  samples(): Sample[] {
    const { name, bounds } = this;
    return this.all.flatMap(({ labels, series }) => {
      let count = 0;
      const buckets = Array.from(series.counts, (inBucket, i) => ({
        metricName: `${name}_bucket`,
        labels: { le: i < bounds.length ? bounds[i] : '+Inf', ...labels },
        value: (count += inBucket),
      }));
      return [
        ...buckets,
        { metricName: `${name}_sum`, labels, value: series.sum },
        { metricName: `${name}_count`, labels, value: count },
      ];
    });
  }
}
