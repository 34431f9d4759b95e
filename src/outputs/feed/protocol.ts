import { z } from 'zod';
import { anyCase } from '../../util/any-case.js';
import { isRecord, tryParseJson } from '../../util/json.js';
import { shownAs } from '../json-schemas.js';
import { CHANNELS, DEFAULT_DEPTH, DEPTHS } from './channels.js';

export const CLOSE = {
  ended: 1000,
  shutdown: 1001,
  abuse: 1008,
  startOver: 1012,
  stoppedReading: 1013,
} as const;

export const MAX_MESSAGE_BYTES = 64 * 1024;
export const MAX_MESSAGES = 2000;
export const MESSAGE_WINDOW_MS = 10_000;
/** A message counts once more for each of these, as the time to read it grows with its size. */
export const BYTES_PER_EXTRA_MESSAGE = 1024;

export const ERROR_CODES = [
  'bad-json',
  'bad-request',
  'unknown-symbol',
  'too-many-subscriptions',
  'stream-off',
] as const;

export const requestId = z
  .union([z.number(), z.string().max(100)], 'must be a number, or text of up to 100 characters')
  .describe('Yours to choose. It comes back in the reply');

export const ping = z
  .object({ op: anyCase(['ping'], 'must be "ping"'), id: requestId.optional() })
  .meta({ id: 'PingRequest', description: 'Asks for a sign of life' });

export const subscription = z
  .object({
    op: anyCase(['subscribe', 'unsubscribe'], 'must be "subscribe", "unsubscribe" or "ping"'),
    channel: anyCase(CHANNELS, `must be one of: ${CHANNELS.join(', ')}`).prefault('top'),
    symbols: z
      .preprocess(
        (value) =>
          typeof value === 'string' ? value.split(',').filter((name) => name.trim() !== '') : value,
        // z.array would build an issue for each of 30,000 bad items.
        z
          .custom<string[]>(isNameList, 'must be a list of names, or ["*"] for every book')
          .refine((names) => names.length > 0, 'must name a book'),
      )
      .meta(shownAs({ type: 'array', items: { type: 'string' }, minItems: 1 }))
      .describe('Names of books. * is every book, including later ones'),
    depth: z
      .preprocess(
        (value) => (typeof value === 'string' ? Number(value) : value),
        z.literal(DEPTHS, `must be one of: ${DEPTHS.join(', ')}`).optional(),
      )
      .meta(shownAs({ type: 'integer', enum: [...DEPTHS] }))
      .describe(
        `Levels a side on the channel book. Without it, subscribe takes ${DEFAULT_DEPTH}, and unsubscribe ends all`,
      ),
    id: requestId.optional(),
  })
  .meta({ id: 'SubscriptionRequest', description: 'It succeeds whole, or changes nothing' });

function isNameList(value: unknown): boolean {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}

export type SubscriptionRequest = z.infer<typeof subscription>;
export type FeedRequest = SubscriptionRequest | z.infer<typeof ping>;

export interface FeedError {
  type: 'error';
  id: FeedRequest['id'];
  code: (typeof ERROR_CODES)[number];
  message: string;
}

export function parseMessage(text: string): FeedRequest | FeedError {
  const value = tryParseJson(text);
  if (value !== undefined) return parseRequest(value);
  return { type: 'error', id: undefined, code: 'bad-json', message: 'The message is not JSON' };
}

/** The subscription in a URL's query, if it holds one or an attempt at one. */
export function parseQuery(query: Record<string, unknown>): FeedRequest | FeedError | undefined {
  const isAttempt = ['symbols', 'symbol', 'channel', 'depth'].some((name) => name in query);
  return isAttempt ? parseRequest({ ...query, op: 'subscribe' }) : undefined;
}

function parseRequest(value: unknown): FeedRequest | FeedError {
  if (!isRecord(value)) {
    const message = 'A request is an object such as {"op":"subscribe","symbols":["BTCUSDT"]}';
    return { type: 'error', id: undefined, code: 'bad-request', message };
  }
  const result = (
    typeof value.op === 'string' && value.op.toLowerCase() === 'ping' ? ping : subscription
  ).safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const id = requestId.safeParse(value.id).data;
  return { type: 'error', id, code: 'bad-request', message: `${path.join('.')} ${message}` };
}
