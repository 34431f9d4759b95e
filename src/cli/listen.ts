import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import { errorCode } from '../util/text.js';
import type { Settings } from './settings/settings.js';

const BACKLOG = 4096;

export async function listenAsSet(
  app: FastifyInstance,
  { host, port, mayChangePort }: Settings,
  log: Logger,
): Promise<void> {
  try {
    await listenOn(app, host, port);
  } catch (error) {
    if (!mayChangePort || errorCode(error) !== 'EADDRINUSE') throw error;
    await listenOn(app, host, 0);
    log.warn(
      `Port ${port} is in use, so the free port ${(app.server.address() as AddressInfo).port} takes its place`,
    );
  }
}

/**
 * `localhost` can stand for two addresses. Fastify would give the second a server of its own, which nothing that
 * guards `app.server` sees. Here its connections are handed to the first.
 */
export async function listenOn(app: FastifyInstance, host: string, port: number): Promise<void> {
  const [first, ...others] = host === 'localhost' ? await lookup(host, { all: true }) : [{ address: host }];
  await app.listen({ host: first.address, port, backlog: BACKLOG });
  const taken = (app.server.address() as AddressInfo).port;
  for (const { address } of others) {
    const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) =>
      app.server.emit('connection', socket),
    );
    app.server.once('close', () => server.close());
    // A machine may name an address that it does not have.
    await once(server.listen({ host: address, port: taken, backlog: BACKLOG }), 'listening').catch(
      () => undefined,
    );
  }
}
