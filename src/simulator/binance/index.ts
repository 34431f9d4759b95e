import { unescape } from 'node:querystring';
import { isSymbolName, splitUrl } from '../exchange.js';
import { splitPair, type Naming } from '../instruments.js';
import type { Protocol, Venue } from '../venue.js';
import type { Api, Binance } from './apis.js';
import { Control } from './control.js';
import { Publisher } from './publisher.js';
import { RestServer } from './rest-server.js';
import { SHUTDOWN_STREAM, shutdownEvent } from './wire.js';

export function binanceVenue(api: Api): Venue {
  return {
    symbols: api.symbols,
    weightLimit: api.weightLimit,
    idStep: api.idStep,
    tradeIds: { hasOddFrames: !api.hasTradeHistory },
    limits: {
      attempts: { limit: 300, spanMs: 5 * 60_000 },
      messages: { limit: api.messagesPerSecond, spanMs: 1000 },
      requestBytes: 4096,
      pings: true,
    },
    identify,
    start: (exchange) => startProtocol({ ...exchange, api }),
  };
}

function identify(symbol: string): Naming {
  if (!isSymbolName(symbol)) throw new RangeError(`"${symbol}" is not a valid symbol name`);
  const [pair, contract = ''] = symbol.split('_');
  const [baseAsset, quoteAsset] = splitPair(pair);
  return { name: symbol, symbol, baseAsset, quoteAsset, contract };
}

function startProtocol(exchange: Binance): Protocol {
  const { streamPath, summaryPath, maxStreams } = exchange.api;
  const publisher = new Publisher(exchange);
  const control = new Control(exchange, publisher);
  const rest = new RestServer(exchange);
  return {
    quirks: [],
    answer: (request, response) => rest.handle(request, response),
    route(url) {
      const prefix = [streamPath, summaryPath].find((path) => path && url.startsWith(`${path}/`)) ?? '';
      const asked = readStreams(url.slice(prefix.length));
      if (!asked) return undefined;
      return {
        hasTooManyStreams: new Set(asked.streams).size > maxStreams,
        open(connection) {
          if (asked.combined) publisher.combined.add(connection);
          if (prefix === summaryPath) publisher.onSummaryPath.add(connection);
          connection.onRequest = (text) => control.handle(connection, text);
          for (const name of asked.streams) publisher.subscribe(connection, name);
        },
      };
    },
    publish: (market, publication) => publisher.publish(market, publication),
    warnOfShutdown: (connection) =>
      publisher.send(connection, SHUTDOWN_STREAM, shutdownEvent(exchange.now())),
    forget(connection) {
      for (const name of connection.streams) publisher.unsubscribe(connection, name);
    },
  };
}

function readStreams(url: string): { combined: boolean; streams: string[] } | undefined {
  const { path, query } = splitUrl(url);
  const split = (names: string): string[] => names.split('/').filter((name) => name !== '');
  if (path === '/stream') return { combined: true, streams: split(query.get('streams') ?? '') };
  const [root, ...streams] = split(unescape(path));
  return root === 'ws' ? { combined: false, streams } : undefined;
}
