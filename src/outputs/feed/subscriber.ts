import type { Duplex } from 'node:stream';
import type { WebSocket } from '@fastify/websocket';
import { Lane, type Steps } from '../../util/turns.js';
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
/** Where nothing is held back, the snapshots of one request can come to more than that. */
const MAX_UNSENT_LOSSLESS_BYTES = 128 * 2 ** 20;
/** One packet can hold a thousand requests, whose answers must not pile up unseen until the turn ends. */
const MAX_FRAMES_BEFORE_REPLY = 100;
/** Past this, the oldest goes unanswered. The reply to a later ping says all that it would have. */
export const MAX_HELD_PONGS = 100;

/** What a client follows. */
export interface Followed {
  readonly isStatus: boolean;
  /** The present state as a frame: all that a new client needs, or one that has `missed` so many events. */
  current(missed?: number): Buffer | undefined;
  /** Whether all that `subscriber` has missed cancels out, and must not be told. */
  isAsLeftBy?(subscriber: Subscriber): boolean;
}

/** The sending half of one feed client. It never makes anyone wait. */
export class Subscriber {
  /** Pings since the client last showed that it reads. Unlike time, they stand still while the process is frozen. */
  unansweredPings = 0;
  /** It connected with `handover=true`: after `draining`, it moves to another gateway and then leaves. */
  handsOver = false;
  /** Its requests and what they bring, in order. */
  private readonly requests: Lane;
  /** The events of the `book` channel that wait to be made. No request holds them up. */
  private readonly owed = new Set<() => void>();
  private readonly payments: Lane;
  /** Its events have stopped, until it has read its backlog. */
  isBehind = false;
  private readonly descriptor: number;
  private batch: Batch | undefined;
  /** Set until a client that was behind has the newest state: how many events it has missed of each topic. */
  private missed: Map<Followed, number> | undefined;
  private readonly heldPongs: object[] = [];
  private readonly pace = new Pace();
  private flushedSincePing = 0;
  private isDraining = false;
  private isCatchingUp = false;

  /** `socket` is the one under `webSocket`. Whole frames are written to it directly, between those of `ws`. */
  constructor(
    readonly webSocket: WebSocket,
    private readonly socket: Duplex,
    readonly outbox: Outbox,
    /** Brings the books' statuses up to date. */
    private readonly review: () => void,
  ) {
    this.descriptor = descriptorOf(socket);
    this.requests = new Lane(outbox.turns);
    this.payments = new Lane(outbox.turns);
  }

  get isOpen(): boolean {
    return this.webSocket.readyState === this.webSocket.OPEN;
  }

  get bytesSincePing(): number {
    return this.flushedSincePing + (this.batch?.byteLength ?? 0);
  }

  get isIdle(): boolean {
    return this.requests.isIdle;
  }

  /** Whether it is known to have yet to read what came before the last ping. */
  get hasUnread(): boolean {
    return this.isOpen && (this.pace.isEchoDue || this.socket.writableNeedDrain);
  }

  /** Each step may send prices, and may come after a pause of the process. */
  inTurn(job: Steps): void {
    this.requests.add(beforeEachStep(this.review, job));
  }

  /** Like `inTurn`, for a job that may throw, or whose end is awaited. */
  run(job: Steps): Promise<void> {
    return this.requests.run(beforeEachStep(this.review, job));
  }

  get owedCount(): number {
    return this.owed.size;
  }

  owe(makeEvent: () => void): void {
    this.owed.add(makeEvent);
    if (this.payments.isIdle) this.payments.addForLater(beforeEachStep(this.review, this.pay()));
  }

  /** Ends once the events that it is owed now have been made. */
  *untilPaid(): Steps {
    const debt = { isOpen: this.owed.size > 0 };
    if (debt.isOpen) this.owe(() => (debt.isOpen = false));
    while (debt.isOpen) yield;
  }

  /** It no longer follows `topic`, so what it missed of it is void. */
  forget(topic: Followed): void {
    this.missed?.delete(topic);
  }

  /** Whether the next event of `topic` will be the first that it misses. */
  isAboutToMiss(topic: Followed): boolean {
    return this.isBehind && !this.missed?.has(topic);
  }

  deliver(topic: Followed, frame: Buffer, count: number): void {
    if (!this.withhold(topic, count)) this.queue(frame);
  }

  /** Sends a frame even to a client that is behind. */
  deliverAnyway(frame: Buffer): void {
    this.queue(frame);
  }

  sendCurrent(topic: Followed, missed: number = 0): void {
    this.flushIfLarge();
    if (!this.isOpen || this.withhold(topic, missed)) return;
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
    this.flushedSincePing = 0;
    if (!this.isOpen) return;
    const { number, frame } = this.outbox.newPing();
    this.pace.onSent(number);
    this.socket.write(frame);
  }

  /** Returns whether the pong was asked for. */
  onPong(payload: Buffer): boolean {
    const isEcho = this.pace.onEcho(Number(payload.toString()), this.outbox.clock.now());
    // Any other can come from a client that reads nothing.
    if (isEcho || !this.isBehind) this.unansweredPings = 0;
    if (isEcho) this.catchUp();
    return isEcho;
  }

  pong(payload: Buffer): void {
    // A client may take it to vouch for the books.
    this.review();
    this.webSocket.pong(payload);
    if (this.socket.writableLength > MAX_UNSENT_BYTES) this.closeAsStalled();
  }

  flush(now: number): number {
    const { batch } = this;
    this.batch = undefined;
    if (!batch || !this.isOpen) return 0;
    this.flushedSincePing += batch.byteLength;
    const { bytes } = this.pace.isPingDue(now) && !this.outbox.isLossless ? this.withPing(batch, now) : batch;
    const sent = writeDirectly(this.socket, this.descriptor, bytes);
    if (sent < bytes.length && !this.socket.write(bytes.subarray(sent))) this.checkBacklog();
    if (this.pace.isLate) this.fallBehind();
    return batch.count;
  }

  close(code: number, reason: string): void {
    this.webSocket.close(code, reason);
  }

  startOver(): void {
    this.close(CLOSE.startOver, 'a name has turned out to fit several books: connect again');
  }

  closeAsStalled(reason: string = 'the client stopped reading'): void {
    this.outbox.stalledClients++;
    this.close(CLOSE.stoppedReading, reason);
  }

  /** One job for all, as a tick of every book can bring thousands. It also meets those that are added meanwhile. */
  private *pay(): Steps {
    for (const makeEvent of this.owed) {
      this.owed.delete(makeEvent);
      makeEvent();
      yield;
    }
  }

  private queue(frame: Buffer): void {
    this.batch = (this.batch ?? this.outbox.enlist(this)).plus(frame);
  }

  /** Deep snapshots of every book come to many megabytes, so they go out only as fast as the client reads. */
  private flushIfLarge(): void {
    if (this.batch && this.batch.byteLength > BEHIND_BYTES) this.outbox.flush();
  }

  /** Returns whether events of `topic` are held back, and if so counts these. */
  private withhold(topic: Followed, count: number): boolean {
    const { missed } = this;
    if (!missed || !(this.isBehind || missed.has(topic))) return false;
    missed.set(topic, (missed.get(topic) ?? 0) + count);
    return true;
  }

  private fallBehind(): void {
    this.isBehind = true;
    this.missed ??= new Map();
  }

  private withPing(batch: Batch, now: number): Batch {
    const { number, frame } = this.outbox.sharedPing;
    this.pace.startWindow(number, now);
    return batch.plus(frame);
  }

  private checkBacklog(): void {
    const unsent = this.socket.writableLength;
    if (this.outbox.isLossless) {
      if (unsent > MAX_UNSENT_LOSSLESS_BYTES) this.closeAsStalled();
    } else if (this.isBehind && unsent > MAX_UNSENT_BYTES) {
      this.closeAsStalled();
    } else if (!this.isDraining && unsent > BEHIND_BYTES) {
      this.isDraining = true;
      this.fallBehind();
      this.socket.once('drain', () => {
        this.isDraining = false;
        this.catchUp();
      });
    }
  }

  /** Sends the newest state to a client that was behind, once neither bytes nor pings show a backlog. */
  private catchUp(): void {
    const { missed } = this;
    if (!missed || !this.isBehind || this.isDraining || this.pace.isLate) return;
    this.review();
    this.isBehind = false;
    this.unansweredPings = 0;
    // A price must never arrive ahead of the status that vouches for it.
    for (const [topic] of missed) if (topic.isStatus) this.makeGood(missed, topic);
    if (this.isCatchingUp) return;
    this.isCatchingUp = true;
    this.inTurn(this.makeAllGood(missed));
  }

  private *makeAllGood(missed: Map<Followed, number>): Steps {
    for (const [topic] of missed) {
      this.flushIfLarge();
      if (this.isBehind || !this.isOpen) break;
      this.makeGood(missed, topic);
      yield;
    }
    this.isCatchingUp = false;
    if (this.isBehind) return;
    this.missed = undefined;
    for (const pong of this.heldPongs.splice(0)) this.replyWhenCurrent(pong);
  }

  private makeGood(missed: Map<Followed, number>, topic: Followed): void {
    const frame = topic.isAsLeftBy?.(this) ? undefined : topic.current(missed.get(topic));
    missed.delete(topic);
    if (frame) this.queue(frame);
  }
}

function* beforeEachStep(prepare: () => void, job: Steps): Steps {
  for (;;) {
    prepare();
    if (job.next().done) return;
    yield;
  }
}
