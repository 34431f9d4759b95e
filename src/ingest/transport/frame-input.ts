import type { WebSocket } from 'ws';
import type { Reader } from '../../exchanges/events.js';
import { Lane, type Steps, Turns } from '../../util/turns.js';
import { readDirectly } from './direct-read.js';
import type { ConnectionObserver } from './traffic-observer.js';

/** A frame that takes this long to arrive is a long transfer. One that takes over the most no longer counts as progress. */
const TRANSFER_MS = { least: 250, most: 300_000 };
const NO_BYTES = Buffer.alloc(0);

const longMessages = new Turns();

/** Passes the frames of one socket to their reader, in order, and knows when bytes came. */
export class FrameInput {
  /** Times are `performance.now()`. */
  lastHeardAt = 0;
  firstFrameAt: number | undefined;
  /** When the latest long transfer last made progress, and how long it had taken by then. */
  transfer = { at: -Infinity, ms: 0 };
  isClosed = false;
  private readonly backlog = new Lane(longMessages);
  /** When the first bytes came that have not made up a frame yet. */
  private incompleteSince: number | undefined;
  /** The frame that is being read. */
  private bytes: Buffer = NO_BYTES;
  private start = 0;
  private end = 0;

  constructor(
    private readonly socket: WebSocket,
    private readonly reader: { readonly onMessage: Reader },
    private readonly observer: ConnectionObserver | undefined,
  ) {
    const onChunk = (): void => this.takeChunk();
    const onText = (chunk: Buffer, start: number, end: number): void => this.receive(chunk, start, end);
    socket.on('upgrade', (response) =>
      socket.once('open', () => {
        // Only `ws` can read compressed frames.
        if (socket.extensions) response.socket.prependListener('data', onChunk);
        else readDirectly(response.socket, { onChunk, onText });
      }),
    );
    socket.on('message', (bytes: Buffer) => this.receive(bytes, 0, bytes.length));
    for (const event of ['ping', 'pong']) socket.on(event, () => (this.incompleteSince = undefined));
  }

  get frameLength(): number {
    return this.end - this.start;
  }

  /** Returns the frame that is being read, only once. */
  takeFrame(): Buffer | undefined {
    const { bytes } = this;
    this.bytes = NO_BYTES;
    return bytes === NO_BYTES ? undefined : bytes.subarray(this.start, this.end);
  }

  afterWaitingFrames(run: () => undefined): void {
    if (this.backlog.isIdle) run();
    else this.backlog.add(this.catchUp(run));
  }

  private takeChunk(): void {
    const now = (this.lastHeardAt = performance.now());
    const ms = now - (this.incompleteSince ??= now);
    if (ms > TRANSFER_MS.least && ms < TRANSFER_MS.most) this.transfer = { at: now, ms };
  }

  private receive(bytes: Buffer, start: number, end: number): void {
    if (this.isClosed) return;
    this.incompleteSince = undefined;
    this.firstFrameAt ??= this.lastHeardAt;
    this.observer?.onFrame(bytes.subarray(start, end));
    if (!this.backlog.isIdle) return this.backlog.add(this.catchUp(() => this.read(bytes, start, end)));
    const steps = this.read(bytes, start, end);
    if (!steps) return;
    // With the socket paused, no more can wait than was in its last chunk.
    this.socket.pause();
    this.backlog.add(this.catchUp(() => steps));
  }

  private read(bytes: Buffer, start: number, end: number): Steps | undefined {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    return this.reader.onMessage(bytes, start, end);
  }

  private *catchUp(read: () => Steps | undefined): Steps {
    if (!this.isClosed) yield* read() ?? [];
    if (this.backlog.length === 1) this.socket.resume();
  }
}
