// Reads the parameters of REST requests. Each reader returns what was asked for, or Binance's complaint.
import { isSymbolName } from '../exchange.js';
import type { Market } from '../market.js';
import { apiError, type Reply } from '../replies.js';
import type { Api, Binance } from './apis.js';

export const missing = (parameter: string): Reply =>
  apiError(400, -1102, `Mandatory parameter '${parameter}' was not sent, was empty/null, or malformed.`);
export const illegal = (parameter: string): Reply =>
  apiError(400, -1100, `Illegal characters found in parameter '${parameter}'.`);
const BAD_COMBINATION = apiError(400, -1128, 'Combination of optional parameters invalid.');
const BAD_STATUS = apiError(400, -1122, 'Invalid symbolStatus.');

export function isReply(result: object): result is Reply {
  return 'body' in result;
}

/** Undefined if the parameter is not a number. */
export function depthLimit(query: URLSearchParams, api: Api): number | undefined {
  const limit = query.get('limit');
  if (limit === null) return api.defaultDepth;
  if (!/^\d{1,20}$/.test(limit)) return undefined;
  return api.fixedDepths ? Number(limit) : Math.min(Number(limit) || api.defaultDepth, deepest(api));
}

/** `weights` go by the greatest size that has each. The last also holds for all beyond it. */
export function weightFor(weights: Record<number, number>, size: number): number {
  const tiers = Object.keys(weights).map(Number);
  return weights[tiers.find((tier) => size <= tier) ?? tiers[tiers.length - 1]];
}

function deepest({ depthWeights }: Api): number {
  return Number(Object.keys(depthWeights).at(-1));
}

export function readDepthQuery(
  query: URLSearchParams,
  exchange: Binance,
): { market: Market; limit: number } | Reply {
  const symbol = query.get('symbol');
  const status = query.get('symbolStatus');
  const limit = depthLimit(query, exchange.api);
  if (!symbol) return missing('symbol');
  if (limit === undefined) return illegal('limit');
  if (exchange.api.fixedDepths?.includes(limit) === false) {
    return apiError(400, -4021, `${limit} is not valid depth limit`);
  }
  if (status !== null && !isStatusFilter(status)) return BAD_STATUS;

  const market = findMarket(symbol, 'symbol', exchange);
  if (isReply(market)) return market;
  if (status !== null && status !== market.status) {
    return apiError(400, -1220, "The symbol's status does not match the requested symbolStatus.");
  }
  return { market, limit };
}

export function readExchangeInfoQuery(query: URLSearchParams, exchange: Binance): Market[] | Reply {
  if (!exchange.api.hasLiveListing) return [...exchange.markets.values()];
  const status = query.get('symbolStatus');
  if (status === null) return readSymbolsQuery(query, exchange);
  if (query.has('symbol') || query.has('symbols')) return BAD_COMBINATION;
  if (!isStatusFilter(status)) return BAD_STATUS;
  return [...exchange.markets.values()].filter((market) => market.status === status);
}

export function readSymbol(query: URLSearchParams, exchange: Binance): Market | Reply {
  const symbol = query.get('symbol');
  return symbol ? findMarket(symbol, 'symbol', exchange) : missing('symbol');
}

/** The markets that `symbol` or `symbols` name, or all. */
export function readSymbolsQuery(query: URLSearchParams, exchange: Binance): Market[] | Reply {
  const [symbol, symbols] = ['symbol', 'symbols'].map((name) => query.get(name));
  if (symbol !== null) return symbols === null ? findMarkets([symbol], 'symbol', exchange) : BAD_COMBINATION;
  if (symbols === null) return [...exchange.markets.values()];
  // Stricter than JSON, as on Binance: no white space and no empty list.
  if (!/^\["[^"]+"(,"[^"]+")*\]$/.test(symbols)) return illegal('symbols');
  return findMarkets(symbols.slice(2, -2).split('","'), 'symbols', exchange);
}

function findMarkets(symbols: string[], parameter: string, exchange: Binance): Market[] | Reply {
  if (new Set(symbols).size < symbols.length) {
    return apiError(400, -1151, 'Symbol is present multiple times in the list.');
  }
  const markets: Market[] = [];
  for (const symbol of symbols) {
    const market = findMarket(symbol, parameter, exchange);
    if (isReply(market)) return market;
    markets.push(market);
  }
  return markets;
}

function findMarket(symbol: string, parameter: string, { markets }: Binance): Market | Reply {
  if (!isSymbolName(symbol)) return illegal(parameter);
  return markets.get(symbol) ?? apiError(400, -1121, 'Invalid symbol.');
}

function isStatusFilter(status: string): boolean {
  return ['TRADING', 'HALT', 'BREAK'].includes(status);
}
