/**
 * The frames that a client is due in this turn of the event loop. Batches never change, and adding the same
 * frame to the same batch gives the same batch. So clients that follow the same books end up with one, whose
 * bytes are joined once.
 */
export class Batch {
  readonly count: number;
  readonly byteLength: number;
  private next: Batch | undefined;
  private joined: Buffer | undefined;

  /** With no arguments, the empty batch. */
  constructor(
    private readonly before?: Batch,
    private readonly last?: Buffer,
  ) {
    this.count = before ? before.count + 1 : 0;
    this.byteLength = before && last ? before.byteLength + last.length : 0;
  }

  /** A frame goes to all its subscribers before the next one does, so one successor is all there is to remember. */
  plus(frame: Buffer): Batch {
    if (this.next?.last !== frame) this.next = new Batch(this, frame);
    return this.next;
  }

  get bytes(): Buffer {
    return (this.joined ??= this.count === 1 && this.last ? this.last : Buffer.concat(Batch.framesOf(this)));
  }

  private static framesOf(end: Batch): Buffer[] {
    const frames: Buffer[] = [];
    for (let batch: Batch | undefined = end; batch?.last; batch = batch.before) frames.push(batch.last);
    return frames.reverse();
  }
}
