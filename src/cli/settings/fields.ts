import { z } from 'zod';
import { withScheme } from '../../client/scheme.js';
import { isVenueName, VENUE_NAMES } from '../../exchanges/registry.js';
import { type Stream, STREAMS } from '../../core/market/streams.js';
import { isValidName, LOCAL_PREFIX, normalizeName, splitName } from '../../core/market/symbol.js';
import { isRecord, tryParseJson } from '../../util/json.js';
import { quote } from '../../util/text.js';

// The kinds of value that settings have. Flags, variables and the file all give text, and the file lists too.
// Each message completes the sentence "--flag is VALUE, but it …".

const ONE_VALUE = 'must be a single value';
const TRUE = ['true', 'yes', 'on', '1'];
const FALSE = ['false', 'no', 'off', '0'];
const API_PATH = /\/([fd]?api\/v\d|ws|stream)\/*$/;
const PRINTABLE = /^[!-~]+$/;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;
/** The longest that a timer can wait is 24.8 days. */
const MAX_SECONDS = 24 * 86_400;

type Field<T> = z.ZodType<T, string>;

function field<T>(rule: string, read: (text: string) => T | undefined): Field<T> {
  return z.string(ONE_VALUE).transform((text, context) => {
    const value = read(text.trim());
    if (value !== undefined) return value;
    context.addIssue(rule);
    return z.NEVER;
  });
}

export function text(): Field<string> {
  return field('must not be empty', (value) => value || undefined);
}

export function toggle(): Field<boolean> {
  return field('must be true or false', (value) =>
    [...TRUE, ...FALSE].includes(value.toLowerCase()) ? TRUE.includes(value.toLowerCase()) : undefined,
  );
}

export function oneOf<const T extends string>(choices: readonly T[]): Field<T> {
  return field(`must be one of ${choices.join(', ')}`, (value) =>
    choices.find((c) => c.toLowerCase() === value.toLowerCase()),
  );
}

export function wholeNumber(min: number, max: number): Field<number> {
  return field(`must be a whole number from ${min} to ${max}`, (value) =>
    Number.isInteger(numberWithin(value, min, max)) ? Number(value) : undefined,
  );
}

export function seconds(min: number, max: number = MAX_SECONDS): Field<number> {
  return field(`must be a number of seconds from ${min} to ${max}, such as 30 or 1.5`, (value) =>
    numberWithin(value, min, max),
  );
}

/** A multiple of real time. `max` is `Infinity`. */
export function speed(): Field<number> {
  return field('must be a number from 0.001 up, or max', (value) =>
    value.toLowerCase() === 'max' ? Infinity : numberWithin(value, 0.001, Infinity),
  );
}

/** In epoch ms. A number of another length is in another unit, or is a date. */
export function time(): Field<number> {
  return field('must be a time such as 2024-08-08T23:55:00Z, or epoch ms (13 digits)', (value) => {
    if (/^\d{13}$/.test(value)) return Number(value);
    const [, day = '', clock = '00:00', zone = 'Z'] = ISO_TIME.exec(value.toUpperCase()) ?? [];
    const ms = Date.parse(`${day}T${clock}${zone.length === 3 ? `${zone}:00` : zone}`);
    // `Date` takes 30 February for a day in March.
    return !Number.isNaN(ms) && new Date(day).toISOString().startsWith(day) ? ms : undefined;
  });
}

export function exportFile(): Field<string> {
  return field('must end in .csv, .csv.gz or .parquet. Leave it out for CSV on stdout', (value) =>
    /\.(csv|csv\.gz|parquet)$/i.test(value) ? value : undefined,
  );
}

function numberWithin(value: string, min: number, max: number): number | undefined {
  const number = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(value) ? Number(value) : NaN;
  return number >= min && number <= max ? number : undefined;
}

export function baseUrl(scheme: 'http' | 'ws'): Field<string> {
  const rule = `must be a ${scheme}:// or ${scheme}s:// URL without the API path, such as ${scheme}://127.0.0.1:9000`;
  return field(rule, (value) => {
    const url = readBaseUrl(value, scheme);
    return url && !API_PATH.test(new URL(url).pathname) ? url : undefined;
  });
}

/** Its path is a proxy's prefix, and so can be anything. */
export function gatewayUrl(): Field<string> {
  return field('must be an http:// or https:// URL with no query, such as http://127.0.0.1:8080', (value) =>
    readBaseUrl(value, 'http'),
  );
}

function readBaseUrl(value: string, scheme: 'http' | 'ws'): string | undefined {
  const url = readUrl(value, scheme);
  return url && !url.search && !url.hash ? url.href.replace(/\/+$/, '') : undefined;
}

/** A URL with this scheme or its secure one, which may be left out. */
function readUrl(value: string, scheme: 'http' | 'ws'): URL | undefined {
  const text = withScheme(value, scheme);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && [`${scheme}:`, `${scheme}s:`].includes(url.protocol) ? url : undefined;
}

export type VenueUrls = Partial<Record<string, { restUrl?: string; wsUrl?: string }>>;

/** A map in the file, or the same as JSON text. */
export function venueUrls(): z.ZodType<VenueUrls> {
  const urls = z.strictObject({ restUrl: baseUrl('http').optional(), wsUrl: baseUrl('ws').optional() });
  const map = z.partialRecord(z.enum(VENUE_NAMES), urls);
  return z.unknown().transform((value, context) => {
    const given = typeof value === 'string' ? tryParseJson(value) : value;
    const { data, error } = map.safeParse(isRecord(given) ? withLowerCaseKeys(given) : given);
    if (data) return data;
    const [{ path, message }] = error.issues;
    context.addIssue(
      path.length === 2
        ? `has a ${path.join('.')} that ${message}`
        : `must map venues (${VENUE_NAMES.join(', ')}) to a restUrl and a wsUrl`,
    );
    return z.NEVER;
  });
}

function withLowerCaseKeys(record: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key.toLowerCase(), value]));
}

/** A list, or one text with commas or spaces between the items. `read` rejects an item with `undefined`. */
function list(
  read: (item: string) => string | undefined,
  rule: (item: string) => string,
  split = /[\s,]+/,
): z.ZodType<string[]> {
  return z
    .union([z.string(), z.array(z.string())], 'must be a list, or text with commas')
    .transform((value, context) => {
      const items = new Set<string>();
      for (const item of [value]
        .flat()
        .flatMap((part) => part.split(split))
        .filter(Boolean)) {
        const result = read(item);
        if (result === undefined) context.addIssue(rule(item));
        else items.add(result);
      }
      return [...items];
    });
}

export function symbols(): z.ZodType<string[]> {
  return list(
    (item) => {
      const { prefix, symbol } = splitName(normalizeName(item));
      // A pattern's star can stand for any letter. A colon is left by a ccxt name, which is checked with --venue.
      return isValidName(symbol.replace(/[*:]/g, 'X')) &&
        (prefix === undefined || prefix === LOCAL_PREFIX || isVenueName(prefix))
        ? item
        : undefined;
    },
    (item) =>
      `must hold symbols such as BTCUSDT, BTC/USDT or usdm:BTCUSDT, and ${quote(item)} is none` +
      (item.includes(':') ? `. The venues are ${VENUE_NAMES.join(', ')}` : ''),
    // Spaces separate symbols, except around the slash of a pair.
    /\s*[,;]\s*|(?<![\s/])\s+(?![\s/])/,
  ).refine((names) => names.length > 0, 'must name at least one symbol, such as BTCUSDT');
}

export function streams(): z.ZodType<Stream[]> {
  return list(
    (item) => STREAMS.find((stream) => stream === item.toLowerCase()),
    (item) => `must hold some of ${STREAMS.join(', ')}, and ${quote(item)} is none`,
  ).transform((names) => STREAMS.filter((stream) => stream === 'depth' || names.includes(stream)));
}

export function secret(): Field<string> {
  return field('must be printable ASCII with no spaces, as in a header', (value) =>
    PRINTABLE.test(value) ? value : undefined,
  );
}

export function secrets(): z.ZodType<string[]> {
  return list(
    (item) => (PRINTABLE.test(item) ? item : undefined),
    () => 'must hold only printable ASCII, as a header does',
  );
}

export function natsUrls(): z.ZodType<string[]> {
  return list(
    (item) => {
      const url = withScheme(item, 'nats', 'nats').replace(/^\w+:/, (scheme) => scheme.toLowerCase());
      return /^(nats|tls):\/\/[^/]/.test(url) && URL.canParse(url) ? url : undefined;
    },
    () => 'must hold nats:// or tls:// URLs, such as nats://127.0.0.1:4222',
  );
}

/** HS256 needs a key as long as its hash (RFC 7518, section 3.2). */
export function signingKey(): Field<string> {
  return field('must have at least 32 characters. Make one with: openssl rand -hex 32', (value) =>
    value.length >= 32 ? value : undefined,
  );
}

export function markets(): z.ZodType<string[]> {
  return list(
    (item) => (isValidName(normalizeName(item)) ? normalizeName(item) : undefined),
    (item) => `must hold names of letters and digits, such as MAIN, and ${quote(item)} is none`,
  ).refine((names) => names.length > 0, 'must name at least one market, such as MAIN');
}

export function origins(): z.ZodType<string[]> {
  return list(
    (item) => (item === '*' ? item : readUrl(item, 'http')?.origin),
    (item) => `must hold origins such as https://app.example.com, or *, and ${quote(item)} is none`,
  );
}
