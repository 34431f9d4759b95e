import { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { onRequestHookHandler } from 'fastify';
import { inOneStep, Lane, Turns } from '../../util/turns.js';
import { refuse } from './errors.js';

const FEED_URL = /^\/ws\/?(\?|$)/;
export const MAX_PIPELINED = 100;

/**
 * Node hands every request that offers an upgrade to the WebSocket server, and Java's client offers HTTP/2 with
 * each one. This leaves all but the feed's to be answered as usual.
 */
export class FeedUpgradesOnly extends IncomingMessage {
  declare private offersUpgrade: boolean | null;

  get upgrade(): boolean {
    if (!this.offersUpgrade) return false;
    return FEED_URL.test(this.url ?? '') && this.headers.upgrade?.toLowerCase() === 'websocket';
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }
}

const turns = new Turns();
const waitingOn = new WeakMap<Socket, number>();

/** Does a connection's next piece of work, at once if this turn has time for it. */
export function inTurn(work: () => void): void {
  new Lane(turns).add(inOneStep(work));
}

/**
 * For routes with large replies, which wait for a turn that has time. A pipelined request also waits until the reply
 * before it has left, or one packet of requests could fill the memory with replies that nobody reads.
 */
export const awaitTurn: onRequestHookHandler = ({ raw: { socket } }, reply, done) => {
  if (reply.raw.socket) return inTurn(done);
  const waiting = (): number => waitingOn.get(socket) ?? 0;
  // Refusals queue up as bytes, and those make Node stop reading from the connection.
  if (waiting() >= MAX_PIPELINED) {
    const message = `More than ${MAX_PIPELINED} requests are waiting on this connection`;
    return refuse(reply, { statusCode: 429, code: 'TOO_MANY_REQUESTS', message });
  }
  waitingOn.set(socket, waiting() + 1);
  reply.raw.once('socket', () => {
    waitingOn.set(socket, waiting() - 1);
    // Node announces the socket before it has finished with it.
    setImmediate(inTurn, done);
  });
};
