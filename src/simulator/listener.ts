import { once } from 'node:events';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import type { StreamServer } from './stream-server.js';

export interface Address {
  host: string;
  port: number;
  tls: { key: string | Buffer; cert: string | Buffer } | undefined;
}

export interface Listener {
  port: number;
  restUrl: string;
  wsUrl: string;
  close(): Promise<void>;
}

const SERVER_OPTIONS = {
  // Lets an overlong URL reach the check that counts it.
  maxHeaderSize: 128 * 1024,
  // Node's 5 s would now and then close a pooled socket under a client's next request.
  keepAliveTimeout: 120_000,
};

/** Serves REST and streams on one port. */
export async function listen(
  address: Address,
  answer: RequestListener,
  streams: StreamServer,
): Promise<Listener> {
  const { host, tls } = address;
  const server = tls ? createHttpsServer({ ...SERVER_OPTIONS, ...tls }) : createHttpServer(SERVER_OPTIONS);
  const sockets = new Set<Socket>();
  server.on('request', answer);
  server.on('upgrade', streams.upgrade.bind(streams));
  server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });
  await once(server.listen(address.port, host), 'listening');

  const { port } = server.address() as AddressInfo;
  const authority = `${host.includes(':') ? `[${host}]` : host}:${port}`;
  return {
    port,
    restUrl: `${tls ? 'https' : 'http'}://${authority}`,
    wsUrl: `${tls ? 'wss' : 'ws'}://${authority}`,
    async close() {
      const stopped = new Promise((resolve) => server.close(resolve));
      const closings = [...sockets].map((socket) => new Promise((resolve) => socket.once('close', resolve)));
      streams.close();
      for (const socket of sockets) socket.destroy();
      await Promise.all([stopped, ...closings]);
    },
  };
}
