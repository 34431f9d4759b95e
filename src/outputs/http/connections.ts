import { IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { onRequestHookHandler } from 'fastify';
import { inOneStep, Lane, Turns } from '../../util/turns.js';
import { refuse } from './errors.js';

const FEED_URL = /^\/(ws\/?(\?|$)|compat\/)/;
export const MAX_PIPELINED = 100;
/** Past so many, a small reply is made at once, as its bytes make Node stop reading from the connection. */
const MAX_SMALL_WAITING = 1000;

/**
 * Node hands every request that offers an upgrade to the WebSocket server, and Java's client offers HTTP/2 with
 * each one. This leaves all but the feeds' to be answered as usual.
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

/** What waits on one connection for the replies before it. */
interface Queue {
  large: number;
  small: number;
  last: ServerResponse | undefined;
}

const queues = new WeakMap<Socket, Queue>();

/** Does a connection's next piece of work, at once if this turn has time for it. */
export function inTurn(work: () => void): void {
  new Lane(turns).add(inOneStep(work));
}

/**
 * For routes with large replies, which wait for a turn that has time. A pipelined request also waits until the reply
 * before it has left, or one packet of requests could fill the memory with replies that nobody reads.
 */
export const awaitTurn: onRequestHookHandler = ({ raw: { socket } }, reply, done) => {
  const queue = queues.get(socket) ?? { large: 0, small: 0, last: undefined };
  // Refusals queue up as bytes, and those make Node stop reading from the connection.
  if (!reply.raw.socket && queue.large >= MAX_PIPELINED) {
    const message = `More than ${MAX_PIPELINED} requests are waiting on this connection`;
    return refuse(reply, { statusCode: 429, code: 'TOO_MANY_REQUESTS', message });
  }
  queues.set(socket, queue);
  wait(queue, 'large', reply.raw, done);
};

/** For small replies with prices. Made now, one that is pipelined behind a long reply would be old when it left. */
export const awaitLongReplies: onRequestHookHandler = ({ raw: { socket } }, { raw }, done) => {
  const queue = raw.socket ? undefined : queues.get(socket);
  if (queue?.last?.writableEnded === false && queue.small < MAX_SMALL_WAITING)
    wait(queue, 'small', raw, done);
  else done();
};

function wait(queue: Queue, kind: 'large' | 'small', response: ServerResponse, done: () => void): void {
  queue.last = response;
  if (response.socket) return inTurn(done);
  queue[kind]++;
  response.once('socket', () => {
    queue[kind]--;
    // Node announces the socket before it has finished with it.
    setImmediate(inTurn, done);
  });
}
