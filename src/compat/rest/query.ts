import { badRequest } from '../errors.js';
import { quote } from '../../util/text.js';
import { INTERVAL } from '../candles/candle.js';

const NAME = String.raw`[\p{Lu}\p{Lo}\d_.-]{1,50}`;
const NAMES = String.raw`\["${NAME}"(,"${NAME}"){0,399}\]`;
const whole = (pattern: string): RegExp => new RegExp(`^(${pattern})$`, 'u');
const NUMBER = whole(String.raw`\d{1,16}`);

/** Binance's firewall blocks the whole IP for text that looks like an attack, so nothing else is ever sent on. */
const PATTERNS = {
  symbol: whole(NAME),
  pair: whole(NAME),
  symbols: whole(NAMES),
  permissions: whole(`${NAME}|${NAMES}`),
  symbolStatus: whole(NAME),
  contractType: whole(NAME),
  type: whole('FULL|MINI'),
  showPermissionSets: /^(true|false)$/i,
  interval: whole(INTERVAL),
  windowSize: whole(String.raw`\d{1,2}[mhd]`),
  timeZone: whole(String.raw`[+-]?\d{1,2}(:\d\d)?`),
  limit: whole(String.raw`[1-9]\d{0,8}`),
  fromId: NUMBER,
  startTime: NUMBER,
  endTime: NUMBER,
};

export type Parameter = keyof typeof PATTERNS;
export type Query = Partial<Record<Parameter, string>>;

/** As at Binance, spot refuses a parameter that it does not know, and futures overlook it. Throws an `HttpError`. */
export function readQuery(
  given: Record<string, unknown>,
  known: readonly Parameter[],
  isSpot: boolean,
): Query {
  const query: Query = {};
  for (const [name, value] of Object.entries(given)) {
    const parameter = known.find((candidate) => candidate === name);
    if (!parameter) {
      // `key` is the gateway's own.
      if (!isSpot || name === 'key') continue;
      const takes = known.length > 0 ? known.join(', ') : 'none';
      throw badRequest(
        'UNKNOWN_PARAMETER',
        `The parameter ${quote(name)} is not known. This route takes ${takes}.`,
      );
    }
    const text =
      typeof value === 'string' && !isSpot && /^(symbol|pair)$/.test(name) ? value.toUpperCase() : value;
    if (typeof text === 'string' && PATTERNS[parameter].test(text)) query[parameter] = text;
    else if (parameter === 'interval') throw badRequest('BAD_INTERVAL', 'Invalid interval.');
    else
      throw badRequest(
        'BAD_PARAMETER',
        `Illegal characters found in parameter '${name}', or it is sent twice.`,
      );
  }
  if (query.symbol !== undefined && query.symbols !== undefined)
    throw badRequest('BAD_COMBINATION', "Send 'symbol' or 'symbols', but not both.");
  return query;
}

export function required(query: Query, name: Parameter): string {
  const value = query[name];
  if (value !== undefined) return value;
  throw badRequest(
    'MISSING_PARAMETER',
    `Mandatory parameter '${name}' was not sent, was empty/null, or malformed.`,
  );
}

/** Those of `symbol` or `symbols`, or `undefined` if the request is about all. */
export function symbolsIn({ symbol, symbols }: Query): string[] | undefined {
  if (symbols !== undefined) return JSON.parse(symbols) as string[];
  return symbol === undefined ? undefined : [symbol];
}
