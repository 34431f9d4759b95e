import type { RequestListener } from 'node:http';
import { splitUrl, type Exchange } from '../exchange.js';
import { injectedStatus, sendReply } from '../http.js';
import { RateWindow } from '../rate-window.js';
import { htmlPage, type Reply } from '../replies.js';
import { count } from '../stats.js';
import type { Protocol, Venue } from '../venue.js';
import type { Dialect } from './dialect.js';
import { Hub, Session } from './hub.js';

/** An exchange whose books start with a snapshot on the socket, and whose REST only lists. */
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

function restServer(exchange: Exchange, { rest, restLimit }: Dialect): RequestListener {
  const { stats, limiter, now } = exchange;
  const calls = restLimit && new RateWindow(restLimit);

  function refusal(): Reply | undefined {
    if (calls?.admit() === false) {
      count(stats.violations, 'requestRate');
      return restLimit?.refusal;
    }
    const fault = limiter.charge(0) ?? injectedStatus(exchange, undefined, (name) => name === 'exchangeInfo');
    if (!fault) return undefined;
    // The shared faults are worded as Binance's.
    const page = htmlPage(fault.status);
    return { ...page, headers: { ...fault.headers, ...page.headers } };
  }

  return ({ url, method, headers }, response) => {
    const { path, query } = splitUrl(url);
    const entry = { path, symbol: undefined, limit: undefined, weight: 0, status: 0, time: now() };
    stats.logRequest(entry);
    const call = { exchange, markets: [...exchange.markets.values()], query, headers };
    const reply = refusal() ?? (method === 'GET' ? rest[path]?.(call) : htmlPage(405));
    sendReply(exchange, entry, response, reply ?? htmlPage(404));
  };
}
