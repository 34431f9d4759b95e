import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';

const FRAMES_AT_ONCE = 12_000;

async function untilRead(socket) {
  socket.ping();
  await once(socket, 'pong');
}

/** Serves recorded traffic on loopback: the frames before the snapshot at once, the rest on `playRest`. */
export async function startRecordedExchange(symbol, { texts, snapshotIndex }) {
  const snapshots = [texts[snapshotIndex]];
  const server = createServer(({ url }, response) => {
    const listing = JSON.stringify({ symbols: [{ symbol, status: 'TRADING' }] });
    const isSnapshot = url.endsWith(`/depth?symbol=${symbol}&limit=1000`);
    // The recording holds one snapshot, so every request for a later one fails.
    const body = url.includes('/exchangeInfo') ? listing : isSnapshot && snapshots.pop();
    response.writeHead(body ? 200 : 503).end(body || '');
  });
  const streams = new WebSocketServer({ server }).on('connection', (socket) => {
    socket.on('error', () => undefined);
    for (const text of texts.slice(0, snapshotIndex)) socket.send(text);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of streams.clients) socket.terminate();
    server.close().closeAllConnections();
  });

  const address = `127.0.0.1:${server.address().port}`;
  return {
    restUrl: `http://${address}`,
    wsUrl: `ws://${address}`,
    /** Resolves once the client has read it all, which its answer to a last ping shows. */
    async playRest() {
      const [socket] = streams.clients;
      // In pieces, so that a subscriber in this process gets to read, and misses nothing.
      for (let at = snapshotIndex + 1; at < texts.length; at += FRAMES_AT_ONCE) {
        for (const text of texts.slice(at, at + FRAMES_AT_ONCE)) socket.send(text);
        await untilRead(socket);
      }
    },
  };
}
