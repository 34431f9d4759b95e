import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import { defer } from '../harness/cleanup.js';

export type Snapshots = ReadonlyMap<string, { snapshotBody: string }>;

/** An exchange for one contender. It does nothing but write the bytes that it is given. */
export interface Exchange {
  /** Host and port. */
  address: string;
  /** Resolves once the contender has opened its stream. */
  connected: Promise<unknown>;
  write(frames: Buffer): void;
}

const NO_WEIGHT_LIMIT = { rateLimitType: 'REQUEST_WEIGHT', interval: 'MINUTE', intervalNum: 1, limit: 1e9 };

export async function startExchange(books: Snapshots): Promise<Exchange> {
  const symbols = [...books.keys()].map((symbol) => ({ symbol, status: 'TRADING' }));
  const listing = JSON.stringify({ rateLimits: [NO_WEIGHT_LIMIT], symbols });
  const server = createServer(({ url = '' }, response) => {
    const { pathname, searchParams } = new URL(url, 'http://exchange');
    response.end(
      pathname.endsWith('/exchangeInfo')
        ? listing
        : books.get(searchParams.get('symbol') ?? '')?.snapshotBody,
    );
  });

  let stream: Socket | undefined;
  const streams = new WebSocketServer({ server }).on('connection', (webSocket, { socket }) => {
    if (stream) throw new Error('A contender reconnected to the exchange, which spoils its figures');
    stream = socket;
    // The only error is the reset when a contender is stopped.
    webSocket.on('error', () => undefined);
    webSocket.on('message', (request: Buffer) => {
      const { id } = JSON.parse(request.toString()) as { id: number };
      webSocket.send(JSON.stringify({ result: null, id }));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => {
    stream?.destroy();
    server.close().closeAllConnections();
  });

  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    connected: once(streams, 'connection'),
    write: (frames) => stream?.write(frames),
  };
}
