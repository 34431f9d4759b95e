import type { Socket } from 'node:net';
import { Lane, type Steps, type Turns } from '../../util/turns.js';

/** A few dozen of the smallest requests. */
const SLICE_BYTES = 1024;

/**
 * Hands a client's bytes to their reader, HTTP or WebSocket, in slices and in turns. One read can hold thousands of
 * requests, and one turn a read of each connection. It stands between the socket and its stream, by the two methods
 * through which any source feeds a stream. Call it once the HTTP server has the socket.
 */
export function readInTurns(socket: Socket, turns: Turns): void {
  const push = socket.push.bind(socket);
  const readMore = socket._read.bind(socket);
  const lane = new Lane(turns);
  /** `null` is the end of the stream. */
  const unread: (Buffer | null)[] = [];

  function* handOn(): Steps {
    while (unread.length > 0 && !socket.isPaused() && !socket.destroyed) {
      const [bytes] = unread;
      if (bytes && bytes.length > SLICE_BYTES) unread[0] = bytes.subarray(SLICE_BYTES);
      else unread.shift();
      push(bytes && bytes.subarray(0, SLICE_BYTES));
      if (unread.length > 0) yield;
    }
  }
  const carryOn = (): void => {
    if (unread.length > 0 && lane.isIdle) lane.add(handOn());
  };

  socket.push = (bytes: Buffer | null): boolean => {
    const isOneSlice = unread.length === 0 && (bytes?.length ?? 0) <= SLICE_BYTES;
    if (isOneSlice && turns.hasTime) return push(bytes);
    unread.push(bytes);
    carryOn();
    // To stop reading costs two system calls, which a lone request need not pay.
    return isOneSlice;
  };
  socket._read = (size: number): void => {
    if (unread.length === 0) readMore(size);
  };
  socket.on('resume', carryOn);
  // With no other listener, Node's HTTP parser would read from the socket past its stream.
  socket.on('data', () => undefined);
}
