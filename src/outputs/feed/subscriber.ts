import type { Duplex } from 'node:stream';
import type { WebSocket } from '@fastify/websocket';
import type { Batch } from './batch.js';
import { descriptorOf, writeDirectly } from './direct-write.js';
import { textFrame } from './frames.js';
import type { Outbox } from './outbox.js';
import { Pace } from './pace.js';
import { CLOSE } from './protocol.js';

/** Beyond this much unsent, a client gets the newest state in place of every event. */
export const BEHIND_BYTES = 256 * 1024;
/** Replies cannot be merged like that, so a client that keeps asking and never reads is cut off here. */
export const MAX_UNSENT_BYTES = 8 * 2 ** 20;
/** One packet can hold a thousand requests, whose answers must not pile up unseen until the turn ends. */
const MAX_FRAMES_BEFORE_REPLY = 100;
/** Past this, the oldest goes unanswered. The reply to a later ping says all that it would have. */
export const MAX_HELD_PONGS = 100;

/** What a client follows. */
export interface Followed {
  readonly isStatus: boolean;
  /** The present state as a frame: all that a new client needs, or one that has `missed` so many events. */
  current(missed?: number): Buffer | undefined;
}

/** The sending half of one feed client. It never makes anyone wait. */
export class Subscriber {
  /** Pings since the client last showed that it reads. Unlike time, they stand still while the process is frozen. */
  unansweredPings = 0;
  private readonly descriptor: number;
  private batch: Batch | undefined;
  /** Set while the client is behind: how many events it has missed of each topic. */
  private missed: Map<Followed, number> | undefined;
  private readonly heldPongs: object[] = [];
  private readonly pace = new Pace();
  private isDraining = false;

  /** `socket` is the one under `webSocket`. Whole frames are written to it directly, between those of `ws`. */
  constructor(
    readonly webSocket: WebSocket,
    private readonly socket: Duplex,
    private readonly outbox: Outbox,
    /** Brings the books' statuses up to date. */
    private readonly review: () => void,
  ) {
    this.descriptor = descriptorOf(socket);
  }

  get isOpen(): boolean {
    return this.webSocket.readyState === this.webSocket.OPEN;
  }

  get isBehind(): boolean {
    return this.missed !== undefined;
  }

  /** It no longer follows `topic`, so what it missed of it is void. */
  forget(topic: Followed): void {
    this.missed?.delete(topic);
  }

  deliver(topic: Followed, frame: Buffer, count: number): void {
    if (this.missed) this.missed.set(topic, (this.missed.get(topic) ?? 0) + count);
    else this.queue(frame);
  }

  sendCurrent(topic: Followed, missed: number = 0): void {
    // Deep snapshots of every book come to many megabytes, so they go out only as fast as the client reads.
    if (this.batch && this.batch.byteLength > BEHIND_BYTES) this.outbox.flush();
    if (this.missed) return void this.missed.set(topic, (this.missed.get(topic) ?? 0) + missed);
    const frame = topic.current(missed);
    if (frame) this.queue(frame);
  }

  reply(event: object): void {
    if (this.batch && this.batch.count > MAX_FRAMES_BEFORE_REPLY) this.outbox.flush();
    this.queue(textFrame(JSON.stringify(event)));
  }

  /** The reply to `{"op":"ping"}` vouches for all that came before it, so it waits for the newest state. */
  replyWhenCurrent(pong: object): void {
    if (!this.missed) this.reply(pong);
    else if (this.heldPongs.push(pong) > MAX_HELD_PONGS) this.heldPongs.shift();
  }

  ping(): void {
    if (!this.isOpen) return;
    const { number, frame } = this.outbox.newPing();
    this.pace.onSent(number);
    this.socket.write(frame);
  }

  /** Returns whether the pong was asked for. */
  onPong(payload: Buffer): boolean {
    const isEcho = this.pace.onEcho(Number(payload.toString()), this.outbox.clock.now());
    // Any other can come from a client that reads nothing.
    if (isEcho || !this.missed) this.unansweredPings = 0;
    if (isEcho) this.catchUp();
    return isEcho;
  }

  pong(payload: Buffer): void {
    this.webSocket.pong(payload);
    if (this.socket.writableLength > MAX_UNSENT_BYTES) this.closeAsStalled();
  }

  flush(now: number): number {
    const { batch } = this;
    this.batch = undefined;
    if (!batch || !this.isOpen) return 0;
    const { bytes } = this.pace.isPingDue(now) ? this.withPing(batch, now) : batch;
    const sent = writeDirectly(this.socket, this.descriptor, bytes);
    if (sent < bytes.length && !this.socket.write(bytes.subarray(sent))) this.checkBacklog();
    if (this.pace.isLate) this.missed ??= new Map();
    return batch.count;
  }

  close(code: number, reason: string): void {
    this.webSocket.close(code, reason);
  }

  closeAsStalled(): void {
    this.outbox.stalledClients++;
    this.close(CLOSE.stoppedReading, 'the client stopped reading');
  }

  private queue(frame: Buffer): void {
    this.batch = (this.batch ?? this.outbox.enlist(this)).plus(frame);
  }

  private withPing(batch: Batch, now: number): Batch {
    const { number, frame } = this.outbox.sharedPing;
    this.pace.startWindow(number, now);
    return batch.plus(frame);
  }

  private checkBacklog(): void {
    const unsent = this.socket.writableLength;
    if (this.missed && unsent > MAX_UNSENT_BYTES) {
      this.closeAsStalled();
    } else if (!this.isDraining && unsent > BEHIND_BYTES) {
      this.isDraining = true;
      this.missed ??= new Map();
      this.socket.once('drain', () => {
        this.isDraining = false;
        this.catchUp();
      });
    }
  }

  /** Sends the newest state to a client that was behind, once neither bytes nor pings show a backlog. */
  private catchUp(): void {
    const { missed } = this;
    if (!missed || this.isDraining || this.pace.isLate) return;
    this.review();
    this.missed = undefined;
    this.unansweredPings = 0;
    // A price must never arrive ahead of the status that vouches for it.
    for (const [topic] of missed) if (topic.isStatus) this.sendCurrent(topic);
    for (const [topic, count] of missed) if (!topic.isStatus) this.sendCurrent(topic, count);
    for (const pong of this.heldPongs.splice(0)) this.replyWhenCurrent(pong);
  }
}
