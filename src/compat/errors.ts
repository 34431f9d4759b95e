import { HttpError, type Refusal } from '../outputs/http/errors.js';
import { isRecord, tryParseJson } from '../util/json.js';

/** Binance's number for each of our codes. Clients understand no other. */
const NUMBERS: Partial<Record<string, number>> = {
  BOOK_NOT_LIVE: -1001,
  UNAVAILABLE: -1001,
  TOO_MANY_CLIENTS: -1001,
  ORIGIN_NOT_ALLOWED: -1002,
  UNAUTHORIZED: -1002,
  TOO_MANY_REQUESTS: -1003,
  NOT_SERVED: -1020,
  ROUTE_NOT_FOUND: -1020,
  UPGRADE_REQUIRED: -1020,
  BAD_PARAMETER: -1100,
  MISSING_PARAMETER: -1102,
  UNKNOWN_PARAMETER: -1103,
  BAD_INTERVAL: -1120,
  UNKNOWN_SYMBOL: -1121,
  BAD_COMBINATION: -1128,
};
const UNKNOWN_ERROR = -1000;

/** In place of messages that give advice which these clients cannot follow, or repeat a path that may hold a key. */
const MESSAGES: Partial<Record<string, string>> = {
  UNAUTHORIZED: 'A valid key of this gateway is needed: use the base URL /compat/VENUE/key/KEY',
  FST_ERR_BAD_URL: 'The path is not valid. Percent-encode a % in it as %25',
  FST_ERR_MAX_PARAM_LENGTH: 'A part of the path is too long',
};

export function binanceError({ code, message, extra }: Refusal): { code: number; msg: string } {
  const own = isRecord(extra) && typeof extra.code === 'number' ? extra.code : undefined;
  return { code: own ?? NUMBERS[code] ?? UNKNOWN_ERROR, msg: MESSAGES[code] ?? message };
}

/** What Binance has against a request itself is passed on. Any other failure of its is ours to the client. */
export function rejected(statusCode: number, text: string): HttpError {
  const body = tryParseJson(text);
  const { code, msg } = isRecord(body) ? body : {};
  return statusCode >= 400 && statusCode < 500 && typeof code === 'number' && typeof msg === 'string'
    ? new HttpError({ statusCode, code: 'REJECTED', message: msg, extra: { code } })
    : unavailable(`Binance answered HTTP ${statusCode}`);
}

export function badRequest(code: string, message: string): HttpError {
  return new HttpError({ statusCode: 400, code, message });
}

/** In Binance's words, which some clients look for. */
export function unknownSymbol(): HttpError {
  return badRequest('UNKNOWN_SYMBOL', 'Invalid symbol.');
}

/** Never a 429 or a 418, which a client would take for a ban of its own. */
export function unavailable(message: string, retryAfterSeconds: number = 1): HttpError {
  const headers = { 'retry-after': String(retryAfterSeconds) };
  return new HttpError({ statusCode: 503, code: 'UNAVAILABLE', message, headers });
}
