/**
 * Exact decimals, in two forms.
 *
 * A `Decimal` is a bigint count of 1e-16, for arithmetic. Books hold it packed into two doubles, which need no
 * allocation. They count units of 1e-8, and the next eight places, the fine ones, are a count of 2^-27 of a unit.
 * The first double is the nearest to that number, and the second is the rest that rounding left over, which is
 * nearly always 0. Packed values order by their first double, then by their second, and only 0 has a first of 0.
 */
export type Decimal = bigint;

export const DECIMALS = 16;
/** The places that most books keep within. A value with more is fine, and any other is coarse. */
export const COARSE_DECIMALS = 8;
/** The smallest coarse value, and the unit of a packed one. */
export const COARSE_STEP: Decimal = 100_000_000n;
const UNITS = 1e8;
/** A power of two, so that a double holds the fine places exactly, and above 1e8, so that they stay below a unit. */
const FINE_PER_UNIT = 2 ** 27;

/** Whole parts of this many digits are exact in a double. */
export const FAST_WHOLE_DIGITS = 15;
/** Two doubles hold 106 bits, a little over 30 digits. */
const COARSE_WHOLE_DIGITS = 22;
export const FINE_WHOLE_DIGITS = 14;
export const DECIMAL_RANGE =
  `up to ${FINE_WHOLE_DIGITS} digits before the point and ${DECIMALS} after, ` +
  `or ${COARSE_WHOLE_DIGITS} and ${COARSE_DECIMALS}`;
const COARSE_LIMIT = 10n ** BigInt(COARSE_WHOLE_DIGITS + DECIMALS);
const FINE_LIMIT = 10n ** BigInt(FINE_WHOLE_DIGITS + DECIMALS);

const DECIMAL_TEXT = /^(\d+)(?:\.(?=\d)(\d{0,16})0*)?$/;
const NUMBER_TEXT = /^(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i;
const MAX_TEXT_LENGTH = 64;

const ZERO = 0x30;

export function isCoarse(value: Decimal): boolean {
  return value % COARSE_STEP === 0n;
}

function canPack(value: Decimal): boolean {
  return value < FINE_LIMIT || (value < COARSE_LIMIT && isCoarse(value));
}

/** Reads plain digits with an optional fraction. Anything that a book would have to round is `undefined`. */
export function parseDecimal(text: string): Decimal | undefined {
  const match = text.length <= MAX_TEXT_LENGTH ? DECIMAL_TEXT.exec(text) : null;
  if (!match) return undefined;
  const [, whole, fraction = ''] = match;
  const value = BigInt(whole + fraction.padEnd(DECIMALS, '0'));
  return canPack(value) ? value : undefined;
}

/** Reads a number of any size from zero up. It may have an exponent, as JSON encoders write 0.0000001 as 1e-7. */
export function readNumber(text: string): Decimal | 'too-precise' | undefined {
  const match = text.length <= MAX_TEXT_LENGTH ? NUMBER_TEXT.exec(text) : null;
  if (!match) return undefined;
  const [, whole, fraction = '', exponent = '0'] = match;
  const digits = BigInt(whole + fraction);
  const shift = DECIMALS + Number(exponent) - fraction.length;
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * scale;
  return digits % scale === 0n ? digits / scale : 'too-precise';
}

/** Writes `units` of 10^-`decimals` with no exponent and no trailing zeros. */
export function formatDecimal(units: bigint, decimals: number = DECIMALS): string {
  if (units < 0n) return `-${formatDecimal(-units, decimals)}`;
  const digits = units.toString().padStart(decimals + 1, '0');
  const point = digits.length - decimals;
  let end = digits.length;
  while (end > point && digits.charCodeAt(end - 1) === ZERO) end--;
  return end === point ? digits.slice(0, point) : `${digits.slice(0, point)}.${digits.slice(point, end)}`;
}

/** For values that are not negative, where `/` rounds down. */
export function divideUp(dividend: bigint, divisor: bigint): bigint {
  return (dividend + divisor - 1n) / divisor;
}

export function pack(value: Decimal, into: Float64Array, at: number): void {
  const units = value / COARSE_STEP;
  const nearest = Number(units);
  into[at] = nearest;
  into[at + 1] = Number(units - BigInt(nearest));
  addFine(Number(value % COARSE_STEP), into, at);
}

export function unpack(from: Float64Array, at: number): Decimal {
  if (isEveryday(from, at)) return BigInt(from[at]) * COARSE_STEP;
  const most = Math.floor(from[at]);
  const rest = from[at] - most + from[at + 1];
  const more = Math.floor(rest);
  return (BigInt(most) + BigInt(more)) * COARSE_STEP + BigInt((rest - more) * FINE_PER_UNIT);
}

/** Whether the first double is the whole value, as a count of units that adds and divides exactly. */
export function isEveryday(from: Float64Array, at: number): boolean {
  return Number.isSafeInteger(from[at]) && from[at + 1] === 0;
}

/** Packs `whole + fraction / 1e8` without a bigint. `whole` has at most `FAST_WHOLE_DIGITS` digits. */
export function packParts(whole: number, fraction: number, into: Float64Array, at: number): void {
  // Split at 2^26, both products are exact. Their sum rounds once, and the last line recovers the error.
  const upper = Math.floor(whole / 2 ** 26) * 2 ** 26;
  const high = upper * UNITS;
  const low = (whole - upper) * UNITS + fraction;
  const nearest = high + low;
  into[at] = nearest;
  into[at + 1] = low - (nearest - high);
}

/** Adds `fine / 1e16` to a packed coarse value of at most `FINE_WHOLE_DIGITS` whole digits. */
export function addFine(fine: number, into: Float64Array, at: number): void {
  // The rest of such a value has 20 bits at most, so `low` is exact.
  const high = into[at];
  const low = into[at + 1] + fine / FINE_PER_UNIT;
  into[at] = high + low;
  into[at + 1] = low - (into[at] - high);
}

/** `parseDecimal` and `pack` in one step, with no bigint for everyday values. False if `text` is no decimal. */
export function packText(text: string, into: Float64Array, at: number): boolean {
  const dot = text.indexOf('.');
  const point = dot < 0 ? text.length : dot;
  const places = dot < 0 ? 0 : text.length - dot - 1;
  if (point > 0 && point <= FAST_WHOLE_DIGITS && (dot < 0 || places > 0) && places <= COARSE_DECIMALS) {
    const whole = readDigits(text, 0, point);
    const fraction = readDigits(text, point + 1, text.length);
    if (whole < 0 || fraction < 0) return false;
    packParts(whole, fraction * UNITS_PER_DIGIT[places], into, at);
    return true;
  }
  const value = parseDecimal(text);
  if (value !== undefined) pack(value, into, at);
  return value !== undefined;
}

/** `packText` for a number that may have an exponent. */
export function packNumber(text: string, into: Float64Array, at: number): boolean {
  if (packText(text, into, at)) return true;
  const value = readNumber(text);
  if (typeof value !== 'bigint' || !canPack(value)) return false;
  pack(value, into, at);
  return true;
}

/** What the last of up to eight places is worth, by their number. */
export const UNITS_PER_DIGIT = Int32Array.from(
  { length: COARSE_DECIMALS + 1 },
  (_, n) => 10 ** (COARSE_DECIMALS - n),
);

function readDigits(text: string, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) {
    const digit = text.charCodeAt(i) - ZERO;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return value;
}

/** `unpack` and `formatDecimal` in one step, with no bigint for everyday values. */
export function formatPacked(from: Float64Array, at: number): string {
  return isEveryday(from, at) ? formatUnits(from[at]) : formatDecimal(unpack(from, at));
}

/** Writes a safe, whole count of 1e-8 that is not negative. */
export function formatUnits(units: number): string {
  const whole = Math.floor(units / UNITS);
  let fraction = (units - whole * UNITS) | 0;
  if (fraction === 0) return String(whole);
  // The leading 1 keeps the fraction's leading zeros.
  fraction += UNITS;
  while (fraction % 10 === 0) fraction /= 10;
  return `${whole}.${String(fraction).slice(1)}`;
}
