import { DECIMALS, type Decimal, formatDecimal, parseDecimal } from '../../core/book/decimal.js';

/** The feed's deepest view, so that coarse groups have something to sum. */
export const VIEW_DEPTH = 1000;
const GROUP_MULTIPLES = [5n, 10n, 50n, 100n, 500n, 1000n];

export type SideName = 'bids' | 'asks';
export type Levels = readonly (readonly [price: string, qty: string])[];
export type Sides = Readonly<Record<SideName, Levels>>;

export interface Row {
  price: string;
  size: string;
  total: string;
  /** The view ends inside this bucket, so its size and total are lower bounds, and start with `≥`. */
  isCut: boolean;
  /** The lengths of the bars, from 0 to 1. */
  sizeShare: number;
  totalShare: number;
}

export interface Ladder extends Record<SideName, Row[]> {
  /** `null` while a side is empty. */
  touch: { spread: string; mid: string; bps: string; isCrossed: boolean } | null;
  /** The rows are from `far`, and not from the book. */
  isFar: boolean;
}

export interface LadderOptions {
  rows: number;
  group?: Decimal | undefined;
  /** Sides with no horizon: where their levels end before the view does, so does the book. */
  unbounded?: Record<SideName, boolean> | undefined;
  /** Levels to make the rows of, where the book's own do not reach far enough. */
  far?: Sides | undefined;
}

interface Bucket {
  price: Decimal;
  size: Decimal;
  total: Decimal;
  isCut: boolean;
}

/** Lays out the states of one book. Its decimals and widths only ever grow, so that columns hold still. */
export class LadderLayout {
  /** In characters. */
  readonly widths = { price: 5, size: 4, total: 5 };
  private priceDecimals = 0;
  private sizeDecimals = 0;

  /** The groups that suit the prices seen so far, finest first. */
  get groups(): Decimal[] {
    return GROUP_MULTIPLES.map((multiple) => multiple * 10n ** BigInt(DECIMALS - this.priceDecimals));
  }

  build(book: Sides, options: LadderOptions): Ladder {
    for (const [price, qty] of [...book.bids, ...book.asks]) {
      this.priceDecimals = Math.max(this.priceDecimals, decimalsOf(price));
      this.sizeDecimals = Math.max(this.sizeDecimals, decimalsOf(qty));
    }
    const { far } = options;
    const bids = sumBuckets((far ?? book).bids, 'bids', options);
    const asks = sumBuckets((far ?? book).asks, 'asks', options);
    // A round scale changes far less often than the largest size does.
    const scale = (column: 'size' | 'total'): number =>
      roundUp(Math.max(1, ...[...bids, ...asks].map((bucket) => Number(bucket[column]))));
    const [sizeScale, totalScale] = [scale('size'), scale('total')];
    const priceDecimals = Math.max(this.priceDecimals, decimalsOf(formatDecimal(options.group ?? 0n)));

    const toRow = ({ price, size, total, isCut }: Bucket): Row => ({
      price: this.fit('price', fixed(price, priceDecimals)),
      size: this.fit('size', (isCut ? '≥' : '') + fixed(size, this.sizeDecimals)),
      total: this.fit('total', (isCut ? '≥' : '') + fixed(total, this.sizeDecimals)),
      isCut,
      sizeShare: Number(size) / sizeScale,
      totalShare: Number(total) / totalScale,
    });
    return {
      bids: bids.map(toRow),
      asks: asks.map(toRow),
      touch: this.touch(book),
      isFar: far !== undefined,
    };
  }

  private fit(column: keyof LadderLayout['widths'], text: string): string {
    this.widths[column] = Math.max(this.widths[column], text.length);
    return text;
  }

  private touch({ bids, asks }: Sides): Ladder['touch'] {
    if (bids.length === 0 || asks.length === 0) return null;
    const [bid, ask] = [exact(bids[0][0]), exact(asks[0][0])];
    const bps = (Number(ask - bid) / Number(ask + bid)) * 20_000;
    return {
      spread: fixed(ask - bid, this.priceDecimals),
      // Half of a sum is five times the sum, one decimal further down.
      mid: fixed((bid + ask) * 5n, this.priceDecimals + 1, DECIMALS + 1),
      bps: bps > 0 && bps < 0.0005 ? '<0.001' : bps.toFixed(3),
      isCrossed: bid >= ask,
    };
  }
}

/** Whether the feed's view ends before the rows are filled, though the book goes on. */
export function outrunsView(book: Sides, options: LadderOptions): boolean {
  return (['bids', 'asks'] as const).some(
    (side) =>
      book[side].length >= VIEW_DEPTH &&
      sumBuckets(book[side], side, { ...options, rows: options.rows + 1 }).length <= options.rows,
  );
}

/** Bids round down and asks up, as in `/depth?group=`. */
function sumBuckets(
  levels: Levels,
  side: SideName,
  { rows, group = 1n, unbounded }: LadderOptions,
): Bucket[] {
  const buckets: Bucket[] = [];
  let total = 0n;
  let level = 0n;
  for (const [priceText, qtyText] of levels) {
    level = exact(priceText);
    const price = ((side === 'bids' ? level : level + group - 1n) / group) * group;
    let bucket = buckets.at(-1);
    if (bucket?.price !== price) {
      if (buckets.length >= rows) return buckets;
      buckets.push((bucket = { price, size: 0n, total, isCut: false }));
    }
    const qty = exact(qtyText);
    bucket.size += qty;
    bucket.total = total += qty;
  }
  const last = buckets.at(-1);
  const bookEndsHere = unbounded?.[side] === true && levels.length < VIEW_DEPTH;
  // A bucket's price is its far edge, so a level that stands on it closes the bucket.
  if (last) last.isCut = !bookEndsHere && level !== last.price;
  return buckets;
}

export function exact(text: string): Decimal {
  const value = parseDecimal(text);
  if (value === undefined) throw new RangeError(`The gateway sent ${JSON.stringify(text)} as a decimal`);
  return value;
}

export function decimalsOf(text: string): number {
  const point = text.indexOf('.');
  return point < 0 ? 0 : text.length - point - 1;
}

function fixed(units: bigint, decimals: number, scale: number = DECIMALS): string {
  return spell(formatDecimal(units, scale), decimals);
}

/** With thousands separators, and padded to `decimals`. It never rounds. */
export function spell(decimal: string, decimals: number): string {
  const [whole, fraction = ''] = decimal.split('.');
  const padded = fraction.padEnd(decimals, '0');
  return whole.replace(/\B(?=(\d{3})+$)/g, ',') + (padded && `.${padded}`);
}

/** The next of 1, 2, 5, 10, 20 and so on, at any magnitude. */
export function roundUp(value: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(value));
  return magnitude * ([1, 2, 5].find((step) => step * magnitude >= value) ?? 10);
}
