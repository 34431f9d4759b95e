import { z } from 'zod';
import type { Instrument } from '../../../core/market/instrument.js';
import { sizeOf } from '../../pushed/reading.js';

/** What is said of the instrument may be odd or missing. The status is still of use then. */
const optionalText = z.string().nullable().catch(null);

const described = z.object({
  symbol: z.string(),
  baseAsset: optionalText,
  quoteAsset: optionalText,
  contractSize: z.union([z.number(), z.string()]).nullable().catch(null),
  filters: z
    .array(z.object({ filterType: optionalText, tickSize: optionalText, stepSize: optionalText }))
    .catch([]),
});

/** One symbol of `exchangeInfo`. */
export const listedSymbol = z.union([
  described.extend({ status: z.string() }),
  // COIN-M's name for it.
  described
    .extend({ contractStatus: z.string() })
    .transform(({ contractStatus, ...rest }) => ({ ...rest, status: contractStatus })),
]);
export type ListedSymbol = z.infer<typeof listedSymbol>;

export function instrumentOf(venue: string, listed: ListedSymbol): Instrument {
  const filter = (type: string): ListedSymbol['filters'][number] | undefined =>
    listed.filters.find(({ filterType }) => filterType === type);
  return {
    venue,
    exchangeSymbol: listed.symbol,
    base: listed.baseAsset,
    quote: listed.quoteAsset,
    tickSize: sizeOf(filter('PRICE_FILTER')?.tickSize),
    lotSize: sizeOf(filter('LOT_SIZE')?.stepSize),
    contractSize: sizeOf(listed.contractSize),
  };
}
