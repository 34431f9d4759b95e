// How symbols, numbers, times and requests are written, as far as exchanges agree.
import type { ZodType } from 'zod';
import { splitPair, type Naming } from '../instruments.js';
import type { Level } from '../ladder.js';
import type { Market } from '../market.js';
import { ok, type Reply } from '../replies.js';
import { trimmed } from '../units.js';

type Parts = Pick<Naming, 'baseAsset' | 'quoteAsset' | 'contract'>;

/** Reads `BTC-USDT-SWAP` or `BTCUSDTSWAP` alike. `contract` finds what may follow the pair. */
export function readSymbol(symbol: string, contractPattern?: RegExp): Parts {
  const contract = contractPattern?.exec(symbol)?.[0] ?? '';
  const pair = symbol.slice(0, symbol.length - contract.length).replace(/-$/, '');
  const assets = /[-/]/.test(pair) ? pair.split(/[-/]/) : splitPair(pair);
  if (assets.length !== 2 || !assets.every((asset) => /^[\p{L}\p{N}_.]{1,50}$/u.test(asset)))
    throw new RangeError(`"${symbol}" is not a valid symbol name`);
  return { baseAsset: assets[0], quoteAsset: assets[1], contract };
}

/** With `between` between the assets, and a dash before the contract. */
export function spell(parts: Parts, between: string): Naming {
  const { baseAsset, quoteAsset, contract } = parts;
  const symbol = baseAsset + between + quoteAsset + (contract && `-${contract}`);
  return { ...parts, symbol, name: (baseAsset + quoteAsset + contract).toUpperCase() };
}

/** Without padding. */
export function plainLevel({ instrument }: Market, { price, quantity }: Level): [string, string] {
  return [instrument.prices.trimmed(price), trimmed(quantity)];
}

/** The steps of a price and of a quantity. */
export function steps(market: Market): [tick: string, lot: string] {
  const { tickSize: price, lotSize: quantity } = market.instrument;
  return plainLevel(market, { price, quantity });
}

export function isTrading({ status }: Market): boolean {
  return status === 'TRADING';
}

/** RFC 3339 with so many decimals. Those past the millisecond are made up. */
export function fineTime(time: number, decimals: number): string {
  const madeUp = String((time % 999_983) * 7919)
    .padStart(6, '0')
    .slice(3 - decimals);
  return new Date(time).toISOString().replace('Z', `${madeUp}Z`);
}

export function json(body: object): Reply {
  return ok(JSON.stringify(body));
}

/** Undefined unless it is JSON of this shape. */
export function readRequest<Request>(text: string, schema: ZodType<Request>): Request | undefined {
  try {
    return schema.safeParse(JSON.parse(text)).data;
  } catch {
    return undefined;
  }
}
