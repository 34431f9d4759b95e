import type { RequestListener } from 'node:http';
import { splitUrl, type Exchange } from '../exchange.js';
import { injectedStatus, sendReply } from '../http.js';
import { RateWindow } from '../rate-window.js';
import { htmlPage, type Reply } from '../replies.js';
import { count } from '../stats.js';
import type { Protocol, Venue } from '../venue.js';
import type { Dialect, RestLimit, RestRoute } from './dialect.js';
import { Hub, Session } from './hub.js';

/** An exchange whose books start with a snapshot on the socket, and whose REST has only a listing and quotes. */
export function channelVenue(dialect: Dialect): Venue {
  return { ...dialect, start: (exchange) => startProtocol(exchange, dialect) };
}

function startProtocol(exchange: Exchange, dialect: Dialect): Protocol {
  const hub = new Hub(exchange, dialect);
  const { sessions } = hub;
  return {
    quirks: dialect.quirks,
    answer: restServer(exchange, dialect),
    route: (url) =>
      splitUrl(url).path === dialect.socketPath
        ? { open: (connection) => sessions.set(connection, new Session(hub, connection)) }
        : undefined,
    publish: (market, publication) => hub.publish(market, publication),
    warnOfShutdown: (connection) => sessions.get(connection)?.conversation.warnOfShutdown?.(),
    tellOfMaintenance: (connection) => sessions.get(connection)?.conversation.tellOfMaintenance?.(),
    forget(connection) {
      sessions.get(connection)?.end();
      sessions.delete(connection);
    },
  };
}

function restServer(exchange: Exchange, { rest }: Dialect): RequestListener {
  const { stats, limiter, now } = exchange;
  const windows = new Map<RestLimit, RateWindow>();

  function admits(limit: RestLimit): boolean {
    const window = windows.get(limit) ?? new RateWindow(limit);
    windows.set(limit, window);
    return window.admit();
  }

  function refusalOf(route: RestRoute | undefined): Reply | undefined {
    if (route?.limit && !admits(route.limit)) {
      count(stats.violations, 'requestRate');
      return route.limit.refusal;
    }
    const fault =
      limiter.charge(0) ?? injectedStatus(exchange, undefined, (name) => name === route?.endpoint);
    if (!fault) return undefined;
    // The shared faults are worded as Binance's.
    const page = htmlPage(fault.status);
    return { ...page, headers: { ...fault.headers, ...page.headers } };
  }

  return ({ url, method, headers }, response) => {
    const { path, query } = splitUrl(url);
    const route = Object.hasOwn(rest, path) ? rest[path] : undefined;
    const entry = { path, symbol: undefined, limit: undefined, weight: 0, status: 0, bytes: 0, time: now() };
    stats.logRequest(entry);
    const refusal = refusalOf(route) ?? (method === 'GET' ? undefined : htmlPage(405));
    sendReply(exchange, { entry, route: route && stats.countRoute(path, 0), response }, () => {
      const markets = [...exchange.markets.values()];
      return refusal ?? route?.answer({ exchange, markets, query, headers }) ?? htmlPage(404);
    });
  };
}
