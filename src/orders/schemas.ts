import { z } from 'zod';
import { COARSE_DECIMALS, type Decimal, DECIMALS, isCoarse, readNumber } from '../core/book/decimal.js';
import { LOCAL_PREFIX, normalizeName } from '../core/market/symbol.js';
import { shownAs } from '../outputs/json-schemas.js';
import { anyCase } from '../util/any-case.js';
import { quote } from '../util/text.js';
import { FILL_ROLES } from './fill.js';
import { ORDER_STATUSES, ORDER_TYPES } from './order.js';

// These validate requests, and describe replies in /openapi.json. A message follows the name of its field.

const WHOLE_DIGITS = 15;
const TOO_LARGE = 10n ** BigInt(WHOLE_DIGITS + DECIMALS);
const MAX_GTT_MS = 366 * 86_400_000;
const DEFAULT_PAGE = 100;
const MAX_PAGE = 1000;
const MAX_KEY_LENGTH = 255;

const POSITIVE = 'must be a number above zero, such as 100.5 or "100.5"';
const amount = z.union([z.string(), z.number()], POSITIVE).transform((given, context): Decimal => {
  const value = readNumber(String(given));
  if (value === 'too-precise' || (value && !isCoarse(value)))
    context.addIssue(`may have at most ${COARSE_DECIMALS} decimals`);
  else if (!value) context.addIssue(POSITIVE);
  else if (value >= TOO_LARGE) context.addIssue(`may have at most ${WHOLE_DIGITS} digits before the point`);
  else return value;
  return z.NEVER;
});

function wholeNumber(min: number, max: number, unit: string = ''): z.ZodType<number, string | number> {
  const rule = `must be a whole number${unit} from ${min} to ${max}`;
  return z
    .union([z.string().regex(/^\d+(\.0+)?$/, rule), z.number()], rule)
    .transform(Number)
    .refine((value) => Number.isInteger(value) && value >= min && value <= max, rule);
}

/** It has no `id`, as openapi-typescript would then demand the members that have defaults. */
export const placeBody = z.strictObject(
  {
    type: anyCase(ORDER_TYPES, 'must be "BUY" or "SELL"'),
    price: amount.meta({ examples: ['100.5'] }),
    quantity: amount.prefault('1'),
    gtt: wholeNumber(1, MAX_GTT_MS, ' of milliseconds').optional().describe('The lifetime in ms'),
    market: z
      .string('must be the name of a market, such as "MAIN"')
      .max(100, 'is too long for the name of a market')
      .transform((name) => normalizeName(name).replace(`${LOCAL_PREFIX}:`, ''))
      .prefault('MAIN'),
  },
  {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `An order has no field ${quote(issue.keys[0])}, only type, price, quantity, gtt and market`
        : 'The body must be a JSON object, such as {"type":"BUY","price":"100"}',
  },
);

export const placeHeaders = z.looseObject({
  'idempotency-key': z
    .string()
    .regex(
      new RegExp(`^[ -~]{1,${MAX_KEY_LENGTH}}$`),
      `must be 1 to ${MAX_KEY_LENGTH} printable ASCII characters`,
    )
    .optional()
    .describe('A retry with the same key gets the first answer, and places nothing'),
});

export const listQuery = z.object({
  limit: wholeNumber(1, MAX_PAGE)
    .prefault(DEFAULT_PAGE)
    .meta(shownAs({ type: 'integer', minimum: 1, maximum: MAX_PAGE, default: DEFAULT_PAGE })),
  after: wholeNumber(0, Number.MAX_SAFE_INTEGER).optional().describe('The `next` of the page before'),
});

export const orderParams = z.object({ id: z.string() });

const decimal = z.string().describe('An exact decimal');
const order = z
  .object({
    id: z.string(),
    market: z.string(),
    type: z.enum(ORDER_TYPES),
    price: decimal,
    quantity: decimal,
    remaining: decimal,
    status: z.enum(ORDER_STATUSES),
    createdAt: z.int().describe('In epoch ms'),
    expiresAt: z.int().nullable(),
  })
  .meta({ id: 'Order' });

export const placeReply = z
  .object({
    order,
    matches: z.array(
      z.object({ orderId: z.string(), price: decimal, quantity: decimal }).meta({ id: 'Match' }),
    ),
  })
  .meta({ id: 'PlacedOrder', description: 'The order and its trades, all on disk' });

export const listReply = z
  .object({ orders: z.array(order), next: z.string().nullable() })
  .meta({ id: 'OrderPage', description: "The caller's open orders, oldest first" });

const fill = z
  .object({
    orderId: z.string().describe("The caller's own order"),
    market: z.string(),
    type: z.enum(ORDER_TYPES),
    price: decimal,
    quantity: decimal,
    role: z.enum(FILL_ROLES).describe('`maker` if the order was resting'),
    time: z.int().describe('In epoch ms'),
  })
  .meta({ id: 'Fill' });

export const fillsReply = z
  .object({ fills: z.array(fill), next: z.string().nullable() })
  .meta({ id: 'FillPage', description: "The caller's fills, oldest first" });

export const cancelReply = z
  .object({ order })
  .meta({ id: 'CancelledOrder', description: 'The cancelled order' });
