import { z } from 'zod';
import { DECIMAL_RANGE, parseDecimal } from '../../core/book/decimal.js';
import type { OrderSize } from '../../core/book/quote.js';
import { KEPT_TRADES, MAX_LABEL_LENGTH } from '../../core/market/trades.js';
import { anyCase } from '../../util/any-case.js';
import { shownAs } from '../json-schemas.js';

const DEFAULT_DEPTH_LIMIT = 20;
const MAX_DEPTH_LIMIT = 5000;
const LIMIT_RULE = `must be a whole number from 1 to ${MAX_DEPTH_LIMIT}, or "all"`;
const DECIMAL_RULE = `must be a decimal above 0 such as 0.5, with ${DECIMAL_RANGE}`;

const positiveDecimal = z.string(DECIMAL_RULE).transform((text, context) => {
  const value = parseDecimal(text);
  if (value) return value;
  context.addIssue(DECIMAL_RULE);
  return z.NEVER;
});

export const depthQuery = z.object({
  limit: z
    .string(LIMIT_RULE)
    .toLowerCase()
    .refine(
      (text) => text === 'all' || (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_DEPTH_LIMIT),
      LIMIT_RULE,
    )
    .default(String(DEFAULT_DEPTH_LIMIT))
    .meta(
      shownAs({
        anyOf: [
          { type: 'integer', minimum: 1, maximum: MAX_DEPTH_LIMIT },
          { type: 'string', enum: ['all'] },
        ],
        default: DEFAULT_DEPTH_LIMIT,
      }),
    )
    .describe(`Levels a side: 1 to ${MAX_DEPTH_LIMIT}, or all`),
  group: positiveDecimal
    .optional()
    .describe('Sum levels into price buckets of this width, bids rounded down and asks up'),
  unverified: anyCase(['true', 'false'], 'must be "true" or "false"')
    .prefault('false')
    .meta(shownAs({ type: 'boolean', default: false }))
    .describe('Also list levels past the horizon, where others may be missing between them'),
});

const orderSide = anyCase(['buy', 'sell'], 'must be "buy" or "sell"').describe(
  'A buy takes asks, and a sell bids',
);

export const quoteQuery = z
  .object({
    side: orderSide,
    qty: positiveDecimal.optional().describe('The size of the order. Give this or notional'),
    notional: positiveDecimal.optional().describe('Its size as price times quantity'),
  })
  .transform(({ side, qty, notional }, context): { side: typeof side; size: OrderSize } => {
    if (qty && !notional) return { side, size: { unit: 'qty', amount: qty } };
    if (notional && !qty) return { side, size: { unit: 'notional', amount: notional } };
    context.addIssue({ code: 'custom', path: ['qty'], message: 'or notional must be given, and not both' });
    return z.NEVER;
  });

/** A split copies a side of each book in one step. */
const MAX_BEST_SYMBOLS = 20;
const SYMBOLS_RULE = `must be 1 to ${MAX_BEST_SYMBOLS} names of books, separated by commas`;

export const bestQuery = z
  .object({
    symbols: z
      .string(SYMBOLS_RULE)
      .transform((text) => text.split(',', MAX_BEST_SYMBOLS + 1))
      .refine((names) => names.length <= MAX_BEST_SYMBOLS && names.every((name) => name.trim()), SYMBOLS_RULE)
      .describe(
        `Up to ${MAX_BEST_SYMBOLS} books of one pair, separated by commas. At one price, the first is preferred`,
      ),
    side: orderSide.optional(),
    qty: positiveDecimal.optional().describe('The size of an order to split. It goes with side'),
  })
  .refine(({ side, qty }) => !side === !qty, { path: ['side'], error: 'and qty must be given together' })
  .transform(({ symbols, side, qty }) => ({ symbols, order: side && qty ? { side, qty } : undefined }));

const NAMES_RULE = 'must be names of books, separated by commas';

export const topsQuery = z.object({
  symbols: z
    .string(NAMES_RULE)
    .transform((text) => text.split(','))
    .refine((names) => names.every((name) => name.trim()), NAMES_RULE)
    .optional()
    .describe('Books, separated by commas. Every book by default'),
});

const DEFAULT_TRADES = 100;
const TRADES_RULE = `must be a whole number from 1 to ${KEPT_TRADES}`;
export const TRADE_ID_RULE = "must be a trade's id";

export const tradesQuery = z.object({
  limit: z
    .string(TRADES_RULE)
    .refine((text) => /^[1-9]\d*$/.test(text) && Number(text) <= KEPT_TRADES, TRADES_RULE)
    .default(String(DEFAULT_TRADES))
    .transform(Number)
    .meta(shownAs({ type: 'integer', minimum: 1, maximum: KEPT_TRADES, default: DEFAULT_TRADES }))
    .describe(`How many: 1 to ${KEPT_TRADES}`),
  after: z
    .string(TRADE_ID_RULE)
    .min(1, TRADE_ID_RULE)
    .max(MAX_LABEL_LENGTH, TRADE_ID_RULE)
    .optional()
    .describe('List the trades that follow this id, in place of the newest'),
});
