import { COARSE_DECIMALS, DECIMALS, isEveryday, unpack } from '../../core/book/decimal.js';
import { LevelList, QTY, STRIDE } from '../../core/book/level-list.js';
import type { OrderBook } from '../../core/book/order-book.js';

const LEVELS = 10;
const POWERS = Float64Array.from({ length: COARSE_DECIMALS + 1 }, (_, n) => 10 ** n);

/** CRC-32 as in zlib. Part `n` of the table is what a byte does when `n` more follow it, so four go in one step. */
const TABLE = new Int32Array(4 * 256);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 1; bit <= 32; bit++) {
    crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    if (bit % 8 === 0) TABLE[32 * (bit - 8) + byte] = crc;
  }
}
/** The text of each number from 0000 to 9999. */
const QUADS = Int32Array.from({ length: 10_000 }, (_, n) =>
  [1, 10, 100, 1000].reduce((text, unit) => (text << 8) | (0x30 + (Math.floor(n / unit) % 10)), 0),
);

const best = new LevelList(2 * LEVELS);

/** Kraken's checksum of one book: the digits of its best ten asks and bids, padded to the pair's decimal places. */
export class Checksum {
  expected = 0;
  private pricePlaces = -1;
  private qtyPlaces = -1;
  /** The levels that were summed last, and the sum before each. Most updates leave the first of them alone. */
  private readonly summed = new LevelList(2 * LEVELS);
  private readonly sums = new Int32Array(2 * LEVELS + 1).fill(-1);

  /** Call at a snapshot, as a pair's places can change. */
  forgetPlaces(): void {
    this.pricePlaces = -1;
  }

  readonly agreesWith = ({ bids, asks }: OrderBook): boolean => {
    best.count = 0;
    asks.readAfter(undefined, best, LEVELS);
    bids.readAfter(undefined, best, best.count + LEVELS);
    if (best.count === 0) return this.expected === 0;
    return this.pricePlaces < 0 ? this.findPlaces() : this.sum() === this.expected;
  };

  /** Padding cannot be told from the levels, and a recording has no listing. But only the right places give the sum. */
  private findPlaces(): boolean {
    const texts = best.toText();
    const [leastForPrice, leastForQty] = [0, 1].map((i) =>
      Math.max(...texts.map((level) => placesOf(level[i]))),
    );
    for (this.pricePlaces = leastForPrice; this.pricePlaces <= DECIMALS; this.pricePlaces++) {
      for (this.qtyPlaces = leastForQty; this.qtyPlaces <= DECIMALS; this.qtyPlaces++) {
        this.summed.count = 0;
        if (this.sum() === this.expected) return true;
      }
    }
    this.forgetPlaces();
    return false;
  }

  private sum(): number {
    const { summed, sums } = this;
    const { data, count } = best;
    const held = summed.data;
    const shared = Math.min(count, summed.count) * STRIDE;
    let same = 0;
    while (same < shared && data[same] === held[same]) same++;
    for (let i = Math.floor(same / STRIDE); i < count; i++) {
      const withPrice = addDecimal(sums[i], data, i * STRIDE, this.pricePlaces);
      sums[i + 1] = addDecimal(withPrice, data, i * STRIDE + QTY, this.qtyPlaces);
    }
    for (; same < count * STRIDE; same++) held[same] = data[same];
    summed.count = count;
    return ~sums[count] >>> 0;
  }
}

function placesOf(text: string): number {
  return text.split('.').at(1)?.length ?? 0;
}

/** Adds a value's digits, with no point and no leading zeros. One with more than `places` spoils the sum, as it should. */
function addDecimal(crc: number, data: Float64Array, at: number, places: number): number {
  if (places <= COARSE_DECIMALS && isEveryday(data, at)) {
    const digits = data[at] / POWERS[COARSE_DECIMALS - places];
    return Number.isInteger(digits) ? addWhole(crc, digits) : ~crc;
  }
  const [value, unit] = [unpack(data, at), 10n ** BigInt(DECIMALS - places)];
  return value % unit === 0n ? Buffer.from(String(value / unit)).reduce(addByte, crc) : ~crc;
}

function addWhole(crc: number, value: number): number {
  if (value < 1e8) return addShort(crc, value | 0);
  const upper = Math.floor(value / 1e8);
  const lower = (value - upper * 1e8) | 0;
  return addQuad(addQuad(addShort(crc, upper | 0), (lower / 10_000) | 0), lower % 10_000);
}

/** For up to eight digits. */
function addShort(crc: number, value: number): number {
  const first = value < 10_000 ? value : (value / 10_000) | 0;
  if (first >= 1000) crc = addQuad(crc, first);
  else
    for (let shift = first >= 100 ? 8 : first >= 10 ? 16 : 24; shift < 32; shift += 8)
      crc = addByte(crc, QUADS[first] >>> shift);
  return value < 10_000 ? crc : addQuad(crc, value - first * 10_000);
}

function addQuad(crc: number, value: number): number {
  const bytes = crc ^ QUADS[value];
  return (
    TABLE[768 + (bytes & 255)] ^
    TABLE[512 + ((bytes >>> 8) & 255)] ^
    TABLE[256 + ((bytes >>> 16) & 255)] ^
    TABLE[bytes >>> 24]
  );
}

function addByte(crc: number, byte: number): number {
  return TABLE[(crc ^ byte) & 255] ^ (crc >>> 8);
}
