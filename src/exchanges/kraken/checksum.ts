import { DECIMALS, isEveryday, COARSE_DECIMALS, unpack } from '../../core/book/decimal.js';
import { LevelList, QTY, STRIDE } from '../../core/book/level-list.js';
import type { Diff, OrderBook } from '../../core/book/order-book.js';
import type { Side } from '../../core/book/side.js';
import { Crc, crcAfter } from '../../util/crc.js';

const LEVELS = 10;
const POWERS = Float64Array.from({ length: COARSE_DECIMALS + 1 }, (_, n) => 10 ** n);
const text = new Crc();

interface Places {
  price: number;
  qty: number;
}

/** Kraken's checksum of one book: the digits of its best ten asks and bids, padded to the pair's decimal places. */
export class Checksum {
  private places: Places | undefined;
  private readonly asks = new SummedSide(-1);
  private readonly bids = new SummedSide(0);

  /** Call at a snapshot, as a pair's places can change. */
  forgetPlaces(): void {
    this.places = undefined;
  }

  /** `book` has just had `diff`, and each diff since its snapshot was checked here. */
  agrees(book: OrderBook, diff: Pick<Diff, 'bids' | 'asks'>, expected: number): boolean {
    const { places, asks, bids } = this;
    if (!places) return this.findPlaces(book, expected);
    if (asks.isTouchedBy(diff.asks, -1)) asks.read(book.asks, places);
    if (bids.isTouchedBy(diff.bids, 1)) bids.read(book.bids, places);
    return this.sum === expected;
  }

  private get sum(): number {
    const { asks, bids } = this;
    return ~crcAfter(asks.register, bids.register, bids.length) >>> 0;
  }

  /** Padding cannot be told from the levels, and a recording has no listing. But only the right places give the sum. */
  private findPlaces({ asks, bids }: OrderBook, expected: number): boolean {
    const texts = [asks, bids].flatMap((side) => side.levels(LEVELS, null).toText());
    if (texts.length === 0) return expected === 0;
    const [leastForPrice, leastForQty] = [0, 1].map((i) =>
      Math.max(...texts.map((level) => placesOf(level[i]))),
    );
    for (let price = leastForPrice; price <= DECIMALS; price++) {
      for (let qty = leastForQty; qty <= DECIMALS; qty++) {
        this.places = { price, qty };
        this.asks.forget().read(asks, this.places);
        this.bids.forget().read(bids, this.places);
        if (this.sum === expected) return true;
      }
    }
    this.forgetPlaces();
    return false;
  }
}

/** The best levels of a side, with the CRC and the length of each one's text. An update changes few of them. */
class SummedSide {
  private now = { levels: new LevelList(LEVELS), parts: new Int32Array(2 * LEVELS) };
  private spare = { levels: new LevelList(LEVELS), parts: new Int32Array(2 * LEVELS) };

  /** The register after the text of all its levels, and that text's length. */
  register = 0;
  length = 0;

  constructor(private readonly firstRegister: number) {}

  forget(): this {
    this.now.levels.count = 0;
    return this;
  }

  isTouchedBy(changes: LevelList, sign: 1 | -1): boolean {
    const { levels } = this.now;
    for (let i = 0; i < changes.count; i++)
      if (levels.count < LEVELS || sign * changes.comparePrice(i, levels, LEVELS - 1) >= 0) return true;
    return false;
  }

  read(side: Side, places: Places): void {
    const { now: old, spare: fresh } = this;
    const { levels, parts } = fresh;
    levels.count = 0;
    side.readAfter(undefined, levels, LEVELS);
    const { data, count } = levels;
    const { data: oldData, count: oldCount } = old.levels;
    let register = this.firstRegister;
    let length = 0;
    for (let i = 0, known = 0; i < count; i++) {
      const at = i * STRIDE;
      while (known < oldCount && side.sign * (oldData[known * STRIDE] - data[at]) > 0) known++;
      if (known < oldCount && isSameLevel(oldData, known * STRIDE, data, at)) {
        parts[2 * i] = old.parts[2 * known];
        parts[2 * i + 1] = old.parts[2 * known++ + 1];
      } else {
        text.clear();
        addDigits(data, at, places.price);
        addDigits(data, at + QTY, places.qty);
        parts[2 * i] = text.value;
        parts[2 * i + 1] = text.length;
      }
      register = crcAfter(register, parts[2 * i], parts[2 * i + 1]);
      length += parts[2 * i + 1];
    }
    this.register = register;
    this.length = length;
    this.now = fresh;
    this.spare = old;
  }
}

function isSameLevel(a: Float64Array, i: number, b: Float64Array, j: number): boolean {
  return a[i] === b[j] && a[i + 1] === b[j + 1] && a[i + 2] === b[j + 2] && a[i + 3] === b[j + 3];
}

function placesOf(text: string): number {
  return text.split('.').at(1)?.length ?? 0;
}

/** With no point and no leading zeros. A value with more than `places` spoils the sum, as it should. */
function addDigits(data: Float64Array, at: number, places: number): void {
  const digits =
    places <= COARSE_DECIMALS && isEveryday(data, at) ? data[at] / POWERS[COARSE_DECIMALS - places] : NaN;
  if (Number.isInteger(digits)) return text.addWhole(digits);
  const [value, unit] = [unpack(data, at), 10n ** BigInt(DECIMALS - places)];
  text.addText(value % unit === 0n ? String(value / unit) : '.');
}
