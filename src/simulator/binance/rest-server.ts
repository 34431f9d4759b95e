import type { IncomingMessage, ServerResponse } from 'node:http';
import { spoilSnapshot } from '../corruption.js';
import { MAX_URL_LENGTH, splitUrl } from '../exchange.js';
import { injectedStatus, laggingBook, sendReply, type PendingRequest } from '../http.js';
import { delayWhileOpen } from '../link.js';
import type { Market } from '../market.js';
import { failure, ok, type Reply } from '../replies.js';
import {
  depthLimit,
  isReply,
  readDepthQuery,
  readExchangeInfoQuery,
  readSymbolsQuery,
  weightFor,
} from './rest-queries.js';
import { summaryRoutes, type SummaryRoute } from './summary-routes.js';
import { count } from '../stats.js';
import type { Snapshot } from '../true-book.js';
import type { Api, Binance } from './apis.js';
import { exchangeInfoBody } from './wire.js';

const DEPTH = '/depth';
const EXCHANGE_INFO = '/exchangeInfo';
const QUOTES = '/ticker/bookTicker';
const ONE_QUOTE_WEIGHT = 2;
const PING = '/ping';
const TIME = '/time';
const OWN_ROUTES = [DEPTH, EXCHANGE_INFO, QUOTES, PING, TIME];
/** Odd, so that a client who sets its clock by a cached listing misplaces the weight window. */
const CACHED_LISTING_AGE_MS = 3_630_000;

interface Call extends PendingRequest {
  query: URLSearchParams;
}

export class RestServer {
  private readonly summaries: Map<string, SummaryRoute>;

  constructor(private readonly exchange: Binance) {
    this.summaries = summaryRoutes(exchange.api);
  }

  handle({ url = '/', method }: IncomingMessage, response: ServerResponse): void {
    const { stats, now, api } = this.exchange;
    const { path, query } = splitUrl(url);
    const endpoint = path.startsWith(api.apiPath) ? path.slice(api.apiPath.length) : '';
    const summary = this.summaries.get(endpoint);
    const limit = endpoint === DEPTH ? depthLimit(query, api) : undefined;
    const symbol = query.get('symbol') ?? undefined;
    const entry = {
      path,
      symbol,
      limit,
      weight: summary?.weight(query) ?? weightOf(api, endpoint, limit, symbol),
      status: 0,
      bytes: 0,
      time: now(),
    };
    stats.logRequest(entry);
    const isKnown = summary !== undefined || OWN_ROUTES.includes(endpoint);
    const route = isKnown ? stats.countRoute(endpoint, entry.weight) : undefined;
    const call = { entry, route, query, response };

    if (url.length > MAX_URL_LENGTH) {
      count(stats.violations, 'urlLength');
      this.send(call, () => failure(414));
      return;
    }
    const refusal =
      this.exchange.limiter.charge(entry.weight) ??
      injectedStatus(this.exchange, symbol, (name) => path.endsWith(`/${name}`));
    if (refusal) this.send(call, () => refusal);
    else if (method !== 'GET') this.send(call, () => failure(405));
    else if (endpoint === DEPTH) this.serveDepth(call);
    else this.send(call, () => summary?.answer(query, this.exchange) ?? this.answer(endpoint, query));
  }

  private answer(endpoint: string, query: URLSearchParams): Reply {
    const serverTime = this.exchange.now();
    if (endpoint === PING) return ok('{}');
    if (endpoint === TIME) return ok(JSON.stringify({ serverTime }));
    if (endpoint === QUOTES) return this.quotes(query);
    if (endpoint !== EXCHANGE_INFO) return failure(404);

    const markets = readExchangeInfoQuery(query, this.exchange);
    if (isReply(markets)) return markets;
    const showPermissionSets = query.get('showPermissionSets') !== 'false';
    const listedAt = this.exchange.api.hasLiveListing ? serverTime : serverTime - CACHED_LISTING_AGE_MS;
    const symbols = markets.map((market) => this.exchange.api.wire.symbolInfo(market, showPermissionSets));
    return ok(exchangeInfoBody(listedAt, this.exchange.limiter.rateLimit, symbols));
  }

  private quotes(query: URLSearchParams): Reply {
    const markets = readSymbolsQuery(query, this.exchange);
    if (isReply(markets)) return markets;
    const rows = markets.map((market) =>
      this.exchange.api.wire.quoteRow(
        market,
        laggingBook(this.exchange, market, 1) ?? market.book.snapshot(1),
      ),
    );
    return ok(JSON.stringify(query.has('symbol') ? rows[0] : rows));
  }

  private serveDepth(call: Call): void {
    const asked = readDepthQuery(call.query, this.exchange);
    if (isReply(asked)) {
      this.send(call, () => asked);
      return;
    }
    const { market, limit } = asked;
    const fault = this.exchange.plan.snapshots.take(market.symbol)?.kind;
    if (fault === 'hang') return;

    const write = (snapshot: Snapshot): string => this.exchange.api.wire.snapshotBody(market, snapshot);
    const take = (): Reply =>
      fault
        ? spoilSnapshot(fault, { market, limit, write, take: () => market.snapshot(limit) })
        : ok(write(this.snapshot(market, limit)));
    const delay = this.exchange.plan.delays.take(market.symbol);
    if (!delay) {
      this.send(call, take);
      return;
    }
    const early = delay.taken === 'before' ? take() : undefined;
    delayWhileOpen(call.response, delay.ms, () => this.send(call, () => early ?? take()));
  }

  private snapshot(market: Market, limit: number): Snapshot {
    count(this.exchange.stats.snapshots, market.symbol);
    return laggingBook(this.exchange, market, limit) ?? market.snapshot(limit);
  }

  private send(call: Call, makeReply: () => Reply): void {
    sendReply(this.exchange, call, () => {
      const reply = makeReply();
      const { headerName, used } = this.exchange.limiter;
      return { ...reply, headers: { [headerName]: used, ...reply.headers } };
    });
  }
}

function weightOf(api: Api, endpoint: string, limit: number | undefined, symbol: string | undefined): number {
  if (endpoint === QUOTES) return symbol === undefined ? api.quotesWeight : ONE_QUOTE_WEIGHT;
  if (endpoint === DEPTH) return weightFor(api.depthWeights, limit ?? api.defaultDepth);
  return endpoint === EXCHANGE_INFO ? api.listingWeight : 1;
}
