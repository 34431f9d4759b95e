import type { Duplex } from 'node:stream';

// `ws` makes three buffers and two events of each frame, which for a quote costs more than all that is done with it.
// So whole text frames are read where they lie in the socket's chunk, and `ws` gets the rest (RFC 6455, section 5.2).

const FINAL_TEXT_FRAME = 0x81;
const [FINAL, CONTROL, MASKED] = [0x80, 0x08, 0x80];
const [LENGTH_IN_16_BITS, LENGTH_IN_64_BITS] = [126, 127];

export interface FrameListener {
  /** Called before the frames of each chunk. */
  onChunk(): void;
  onText(chunk: Buffer, start: number, end: number): void;
}

/** Call as the WebSocket over `socket` opens. It must not compress. Messages keep their order, whoever reads them. */
export function readDirectly(socket: Duplex, listener: FrameListener): void {
  const readers = socket.listeners('data');
  const passOn = (bytes: Buffer): void => readers.forEach((reader) => void reader.call(socket, bytes));
  /** Bytes of a frame that `ws` has begun. */
  let owed = 0;
  /** The start of a header, at the end of the last chunk. */
  let stub: Buffer | undefined;
  let isInFragments = false;

  socket.removeAllListeners('data').on('data', (bytes: Buffer) => {
    const chunk = stub ? Buffer.concat([stub, bytes]) : bytes;
    stub = undefined;
    listener.onChunk();
    for (let at = 0; at < chunk.length;) {
      if (owed > 0) {
        const part = chunk.subarray(at, at + Math.min(owed, chunk.length));
        owed -= part.length;
        at += part.length;
        passOn(part);
        continue;
      }
      const code = at + 1 < chunk.length ? chunk[at + 1] : LENGTH_IN_64_BITS;
      const start = at + (code === LENGTH_IN_16_BITS ? 4 : code === LENGTH_IN_64_BITS ? 10 : 2);
      if (start > chunk.length) return void (stub = chunk.subarray(at));
      const end = start + payloadLength(chunk, at, code);
      const first = chunk[at];
      if (first === FINAL_TEXT_FRAME && end <= chunk.length && !isInFragments) {
        listener.onText(chunk, start, end);
        at = end;
      } else {
        if (!(first & CONTROL)) isInFragments = !(first & FINAL);
        owed = end - at;
      }
    }
  });
}

/** A server must not mask, so `ws` gets all that follows such a frame, and ends the connection. */
function payloadLength(chunk: Buffer, at: number, code: number): number {
  if (code < LENGTH_IN_16_BITS) return code;
  if (code & MASKED) return Infinity;
  return code === LENGTH_IN_16_BITS ? chunk.readUInt16BE(at + 2) : Number(chunk.readBigUInt64BE(at + 2));
}
