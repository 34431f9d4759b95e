import type { FastifyReply } from 'fastify';
import { Lane, type Steps, Turns } from '../../util/turns.js';
import type { Pieces } from '../answers/price-texts.js';
import type { Body } from './body-cache.js';
import { sendJson } from './errors.js';

/** Gives a finished body for one more reply, or throws if it may no longer be served. */
export type Finished = () => Body;

/** With a page of levels in each piece, a reply of up to about a thousand is short. */
const MAX_SHORT_PIECES = 16;

/** The whole text, if it is short enough to be made at once. */
export function joinIfShort(pieces: Pieces): string | undefined {
  const parts: (string | undefined)[] = [];
  for (const piece of pieces) if (parts.push(piece) > MAX_SHORT_PIECES) return undefined;
  return parts.join('');
}

export function* joinInSteps(pieces: Pieces): Steps<Buffer> {
  const parts: Buffer[] = [];
  for (const piece of pieces) {
    if (piece) parts.push(Buffer.from(piece));
    yield;
  }
  return Buffer.concat(parts);
}

/**
 * Makes long replies over many turns, and one after another, so that each is new when it leaves. Requests for one URL
 * that wait together share one. A connection has at most one request here: see `awaitTurn`.
 */
export class LongReplies {
  private readonly waiting = new Map<string, FastifyReply[]>();
  private readonly lane = new Lane(new Turns());

  /** `render` is started when its turn comes. What it throws is answered like a route's error. */
  send(reply: FastifyReply, render: Steps<Finished>): void {
    const { url } = reply.request;
    const others = this.waiting.get(url);
    if (others) return void others.push(reply);
    const replies = [reply];
    this.waiting.set(url, replies);
    this.lane.add(this.answer(url, replies, render));
  }

  private *answer(url: string, replies: FastifyReply[], render: Steps<Finished>): Steps {
    this.waiting.delete(url);
    if (replies.every(({ request }) => request.socket.destroyed)) return;
    let sent = 0;
    try {
      const finished = yield* render;
      for (; sent < replies.length; sent++) {
        sendJson(replies[sent], finished());
        yield;
      }
    } catch (error) {
      for (const reply of replies.slice(sent)) yield void reply.send(error);
    }
  }
}
