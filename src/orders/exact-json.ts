import { type Decimal, DECIMALS } from '../core/book/decimal.js';

const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
const NUMBER = /^(\d+)(?:\.(\d+))?(?:e([+-]?\d{1,3}))?$/i;
const MAX_NUMBER_LENGTH = 64;

/** `JSON.parse`, but a number that would not print as it was written comes as that text. So none is rounded. */
export function parseExactJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  const exact = text.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') || String(Number(token)) === token ? token : `"${token}"`,
  );
  return exact === text ? value : JSON.parse(exact);
}

/** Reads a number from zero up. It may have an exponent, as JSON encoders write 0.0000001 as 1e-7. */
export function readNumber(text: string): Decimal | 'too-precise' | undefined {
  const match = text.length <= MAX_NUMBER_LENGTH ? NUMBER.exec(text) : null;
  if (!match) return undefined;
  const [, whole, fraction = '', exponent = '0'] = match;
  const digits = BigInt(whole + fraction);
  const shift = DECIMALS + Number(exponent) - fraction.length;
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * scale;
  return digits % scale === 0n ? digits / scale : 'too-precise';
}
