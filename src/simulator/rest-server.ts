import type { IncomingMessage, ServerResponse } from 'node:http';
import { spoilSnapshot } from './corruption.js';
import { MAX_URL_LENGTH, splitUrl, type Exchange } from './exchange.js';
import type { Market } from './market.js';
import { apiError, failure, ok, type Reply } from './replies.js';
import {
  depthLimit,
  depthWeight,
  isReply,
  readDepthQuery,
  readExchangeInfoQuery,
  readSymbolsQuery,
} from './rest-queries.js';
import { tradeRow } from './spot-wire.js';
import { count, type LoggedRequest } from './stats.js';
import type { Snapshot } from './true-book.js';
import type { Venue } from './venues.js';
import type { WeightLimiter } from './weight-limiter.js';
import { exchangeInfoBody } from './wire.js';

const DEPTH = '/depth';
const EXCHANGE_INFO = '/exchangeInfo';
const QUOTES = '/ticker/bookTicker';
const ONE_QUOTE_WEIGHT = 2;
const TRADES = '/historicalTrades';
const TRADES_WEIGHT = 25;
const MAX_TRADES = 1000;
const PING = '/ping';
const TIME = '/time';
/** Odd, so that a client who sets its clock by a cached listing misplaces the weight window. */
const CACHED_LISTING_AGE_MS = 3_630_000;

/** One request on its way to an answer. */
interface Call {
  entry: LoggedRequest;
  query: URLSearchParams;
  response: ServerResponse;
}

export class RestServer {
  constructor(
    private readonly exchange: Exchange,
    private readonly limiter: WeightLimiter,
  ) {}

  handle({ url = '/', method }: IncomingMessage, response: ServerResponse): void {
    const { stats, now, venue } = this.exchange;
    const { path, query } = splitUrl(url);
    const endpoint = path.startsWith(venue.apiPath) ? path.slice(venue.apiPath.length) : undefined;
    const limit = endpoint === DEPTH ? depthLimit(query, venue) : undefined;
    const symbol = query.get('symbol') ?? undefined;
    const entry = {
      path,
      symbol,
      limit,
      weight: weightOf(venue, endpoint, limit, symbol),
      status: 0,
      time: now(),
    };
    const call = { entry, query, response };
    stats.logRequest(entry);

    if (url.length > MAX_URL_LENGTH) {
      count(stats.violations, 'urlLength');
      this.send(call, failure(414));
      return;
    }
    const refusal = this.limiter.charge(entry.weight) ?? this.injectedStatus(entry);
    if (refusal) this.send(call, refusal);
    else if (method !== 'GET') this.send(call, failure(405));
    else if (endpoint === DEPTH) this.serveDepth(call);
    else this.send(call, this.answer(endpoint, query));
  }

  private injectedStatus({ path, symbol }: LoggedRequest): Reply | undefined {
    const fault = this.exchange.plan.statuses.take(
      symbol,
      ({ endpoint }) => endpoint === 'all' || path.endsWith(`/${endpoint}`),
    );
    if (!fault) return undefined;
    const { status, retryAfterSeconds } = fault;
    if (status === 429 || status === 418) return this.limiter.penalise(status, retryAfterSeconds * 1000);
    return failure(status);
  }

  private answer(endpoint: string | undefined, query: URLSearchParams): Reply {
    const serverTime = this.exchange.now();
    if (endpoint === PING) return ok('{}');
    if (endpoint === TIME) return ok(JSON.stringify({ serverTime }));
    if (endpoint === TRADES) return this.trades(query);
    if (endpoint === QUOTES) return this.quotes(query);
    if (endpoint !== EXCHANGE_INFO) return failure(404);

    const markets = readExchangeInfoQuery(query, this.exchange);
    if (isReply(markets)) return markets;
    const showPermissionSets = query.get('showPermissionSets') !== 'false';
    const listedAt = this.exchange.venue.hasLiveListing ? serverTime : serverTime - CACHED_LISTING_AGE_MS;
    return ok(exchangeInfoBody(listedAt, this.limiter.rateLimit, markets, showPermissionSets));
  }

  private quotes(query: URLSearchParams): Reply {
    const markets = readSymbolsQuery(query, this.exchange);
    if (isReply(markets)) return markets;
    const rows = markets.map((market) =>
      market.wire.quoteRow(market, this.past(market, 1) ?? market.book.snapshot(1)),
    );
    return ok(JSON.stringify(query.has('symbol') ? rows[0] : rows));
  }

  private trades(query: URLSearchParams): Reply {
    if (!this.exchange.venue.hasTradeHistory) return apiError(401, -2014, 'API-key format invalid.');
    const markets = readSymbolsQuery(
      new URLSearchParams({ symbol: query.get('symbol') ?? '' }),
      this.exchange,
    );
    if (isReply(markets)) return markets;
    const [{ tape }] = markets;
    const limit = Math.min(Math.max(Math.floor(Number(query.get('limit'))) || 500, 1), MAX_TRADES);
    return ok(
      JSON.stringify(tape.from(Number(query.get('fromId') ?? tape.lastId - limit + 1), limit).map(tradeRow)),
    );
  }

  /** The book that REST shows while it lags. */
  private past(market: Market, depth: number): Snapshot | undefined {
    const { restTime } = this.exchange.plan;
    return restTime && market.snapshotAt(restTime(performance.now()), depth);
  }

  private serveDepth(call: Call): void {
    const asked = readDepthQuery(call.query, this.exchange);
    if (isReply(asked)) {
      this.send(call, asked);
      return;
    }
    const { market, limit } = asked;
    const fault = this.exchange.plan.snapshots.take(market.symbol)?.kind;
    if (fault === 'hang') return;

    const take = (): Reply => (fault ? spoilSnapshot(fault, market, limit) : this.snapshot(market, limit));
    const delay = this.exchange.plan.delays.take(market.symbol);
    if (!delay) {
      this.send(call, take());
      return;
    }
    const early = delay.taken === 'before' ? take() : undefined;
    const timer = setTimeout(() => this.send(call, early ?? take()), delay.ms);
    call.response.once('close', () => clearTimeout(timer));
  }

  private snapshot(market: Market, limit: number): Reply {
    count(this.exchange.stats.snapshots, market.symbol);
    return ok(market.wire.snapshotBody(market, this.past(market, limit) ?? market.snapshot(limit)));
  }

  private send({ entry, response }: Call, { status, body, headers }: Reply): void {
    const { stats, now } = this.exchange;
    entry.status = status;
    if (status === 429) stats.status429++;
    if (status === 418) stats.status418++;
    response.writeHead(status, {
      'Content-Type': 'application/json;charset=UTF-8',
      'Content-Length': Buffer.byteLength(body),
      Date: new Date(now()).toUTCString(),
      [this.limiter.headerName]: this.limiter.used,
      ...headers,
    });
    response.end(body);
  }
}

function weightOf(
  venue: Venue,
  endpoint: string | undefined,
  limit: number | undefined,
  symbol: string | undefined,
): number {
  if (endpoint === TRADES) return TRADES_WEIGHT;
  if (endpoint === QUOTES) return symbol === undefined ? venue.quotesWeight : ONE_QUOTE_WEIGHT;
  if (endpoint === DEPTH) return depthWeight(venue, limit);
  return endpoint === EXCHANGE_INFO ? venue.listingWeight : 1;
}
