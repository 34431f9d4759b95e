import type { Instrument } from '../instruments.js';
import { Random } from '../random.js';
import { FIRST_ID } from '../tape.js';
import { flatBar, valueOf, type Bar } from './bar.js';

/** The lengths of the waves that make up the price, in seconds. */
const WAVES = [37, 410, 3700, 41_000, 370_000, 4_100_000, 37_000_000];
const SWING_PER_ROOT_SECOND = 0.00002;
const MS_PER_TRADE = 200;
/** Of the periods of up to a minute, one in so many has no trade. */
const QUIET_EVERY = 17;

/** The made-up trading before a market was listed. It is worked out when asked for, and ends at the opening price. */
export class Past {
  private readonly seed: number;
  private readonly swings: number[];

  constructor(
    private readonly instrument: Instrument,
    seed: number,
    readonly endsAt: number,
  ) {
    const random = new Random(seed, `${instrument.course} past`);
    this.seed = random.between(0, 2 ** 30);
    this.swings = WAVES.map((wave) => (2 * random.next() - 1) * SWING_PER_ROOT_SECOND * Math.sqrt(wave));
  }

  /** Of the period that has this index, and runs from `start` to just before `end`. */
  bar(index: number, start: number, end: number): Bar {
    const { instrument } = this;
    const until = Math.min(end, this.endsAt);
    const [open, close] = [this.priceAt(start), this.priceAt(until)];
    const [firstId, nextId] = [this.idAt(start), this.idAt(until)];
    const trades = nextId - firstId;
    if (end - start <= 60_000 && end < this.endsAt && index % QUIET_EVERY === 0) return flatBar(open);

    const random = new Random(this.seed + index, '');
    const wick = (): bigint => instrument.tickSize * BigInt(random.between(0, Math.sqrt(trades) / 4));
    const high = (open > close ? open : close) + wick();
    const low = this.atLeastATick((open < close ? open : close) - wick());
    const lots = trades * random.between(1, instrument.typicalLots);
    const [volume, boughtVolume] = [lots, lots * random.next()].map(
      (count) => BigInt(Math.floor(count)) * instrument.lotSize,
    );
    const [value, boughtValue] = [volume, boughtVolume].map((quantity) =>
      valueOf(instrument, { price: (open + close) / 2n, quantity }),
    );
    const lastId = nextId - 1;
    return { open, high, low, close, volume, value, boughtVolume, boughtValue, trades, firstId, lastId };
  }

  private priceAt(time: number): bigint {
    const { openingPrice, tickSize } = this.instrument;
    const turns = (2 * Math.PI * (this.endsAt - time)) / 1000;
    const share = this.swings.reduce((sum, swing, i) => sum + swing * Math.sin(turns / WAVES[i]), 1);
    return this.atLeastATick(BigInt(Math.round(Number(openingPrice / tickSize) * share)) * tickSize);
  }

  private idAt(time: number): number {
    return FIRST_ID - Math.ceil((this.endsAt - time) / MS_PER_TRADE);
  }

  private atLeastATick(price: bigint): bigint {
    return price > 0n ? price : this.instrument.tickSize;
  }
}
