/**
 * Exact decimals, in two forms.
 *
 * A `Decimal` is a bigint count of 1e-8 units, for arithmetic. Books hold the same count packed into two
 * doubles, which need no allocation: the nearest double, then the rest that rounding left over. The rest is 0
 * below 2^53 units, and packed values order by their first double, then by their second.
 */
export type Decimal = bigint;

export const DECIMALS = 8;
const UNITS = 1e8;

/** Whole parts of this many digits are exact in a double. */
export const FAST_WHOLE_DIGITS = 15;
/** Two doubles hold 106 bits, a little over 30 digits. */
const DECIMAL_TEXT = /^0*(\d{1,22})(?:\.(\d{1,8})0*)?$/;
const MAX_TEXT_LENGTH = 64;

const ZERO = 0x30;

/** Reads plain digits with an optional fraction. Anything that would need rounding is `undefined`. */
export function parseDecimal(text: string): Decimal | undefined {
  const match = text.length <= MAX_TEXT_LENGTH ? DECIMAL_TEXT.exec(text) : null;
  if (!match) return undefined;
  const [, whole, fraction = ''] = match;
  return BigInt(whole + fraction.padEnd(DECIMALS, '0'));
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
  const nearest = Number(value);
  into[at] = nearest;
  into[at + 1] = Number(value - BigInt(nearest));
}

export function unpack(from: Float64Array, at: number): Decimal {
  return BigInt(from[at]) + BigInt(from[at + 1]);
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

/** `parseDecimal` and `pack` in one step, with no bigint for everyday values. False if `text` is no decimal. */
export function packText(text: string, into: Float64Array, at: number): boolean {
  const dot = text.indexOf('.');
  const point = dot < 0 ? text.length : dot;
  const places = dot < 0 ? 0 : text.length - dot - 1;
  if (point > 0 && point <= FAST_WHOLE_DIGITS && (dot < 0 || places > 0) && places <= DECIMALS) {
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

/** What the last digit of a fraction is worth, by the number of its digits. */
export const UNITS_PER_DIGIT = Int32Array.from({ length: DECIMALS + 1 }, (_, n) => 10 ** (DECIMALS - n));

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
  const units = from[at];
  if (units > Number.MAX_SAFE_INTEGER) return formatDecimal(unpack(from, at));
  const whole = Math.floor(units / UNITS);
  let fraction = (units - whole * UNITS) | 0;
  if (fraction === 0) return String(whole);
  // The leading 1 keeps the fraction's leading zeros.
  fraction += UNITS;
  while (fraction % 10 === 0) fraction /= 10;
  return `${whole}.${String(fraction).slice(1)}`;
}
