import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { startExchange } from './gateway.js';

/** The simulated market behind each symbol. The simulator itself ignores case and marks. */
const MARKETS = { 'HDX/USD': 'BTC/USD', 'HDx/USD': 'ETH/USD', 'USDT/USD': 'SOL/USD', 'USD/TUSD': 'ADA/USD' };

/** A still Kraken that lists two pairs of twins. Its listing waits for `held`, and lacks the symbols in `hidden`. */
export async function startKrakenWithTwins({ held = Promise.resolve(), hidden = new Set() } = {}) {
  const exchange = await startExchange({
    venue: 'kraken',
    symbols: Object.values(MARKETS),
    levels: 20,
    tickMs: 0,
  });
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  const rename = (bytes, pairs) =>
    pairs.reduce((text, [from, to]) => text.replaceAll(`"${from}"`, `"${to}"`), String(bytes));
  server.on('connection', (client, { url }) => {
    const upstream = new WebSocket(exchange.wsUrl + url);
    const ready = Promise.all([new Promise((resolve) => upstream.on('open', resolve)), held]);
    client.on(
      'message',
      (bytes) => void ready.then(() => upstream.send(rename(bytes, Object.entries(MARKETS)))),
    );
    upstream.on('message', (bytes) => {
      const shown = Object.entries(MARKETS).filter(([twin]) => !hidden.has(twin));
      client.send(
        rename(
          bytes,
          shown.map((pair) => pair.toReversed()),
        ),
      );
    });
    for (const socket of [client, upstream]) socket.on('error', () => undefined);
    client.on('close', () => upstream.terminate());
  });
  onTestFinished(() => {
    for (const client of server.clients) client.terminate();
    server.close();
  });
  await once(server, 'listening');
  return {
    restUrl: exchange.restUrl,
    wsUrl: `ws://127.0.0.1:${server.address().port}`,
    bidOf(twin) {
      const market = exchange.market(MARKETS[twin]);
      return market.truthAt(market.updateId, 1).bids[0][0];
    },
  };
}
