import type { Socket } from 'node:net';
import { inOneStep, type Lane } from '../../util/turns.js';

/** A few dozen of the smallest requests. */
const SLICE_BYTES = 1024;

/**
 * From here on, hands a client's bytes to their reader in slices, each a job of `lane`. One read can hold thousands of
 * requests. It stands between the socket and its stream, by the two methods through which any source feeds a stream.
 */
export function readInTurns(socket: Socket, lane: Lane): void {
  const push = socket.push.bind(socket);
  const readMore = socket._read.bind(socket);
  /** `null` is the end of the stream. */
  const unread: (Buffer | null)[] = [];
  let isQueued = false;

  function carryOn(): void {
    if (isQueued || unread.length === 0 || socket.isPaused() || socket.destroyed) return;
    isQueued = true;
    lane.add(inOneStep(handOn));
  }

  function handOn(): void {
    isQueued = false;
    if (socket.isPaused() || socket.destroyed) return;
    const [bytes] = unread;
    if (bytes && bytes.length > SLICE_BYTES) unread[0] = bytes.subarray(SLICE_BYTES);
    else unread.shift();
    push(bytes && bytes.subarray(0, SLICE_BYTES));
    carryOn();
  }

  socket.push = (bytes: Buffer | null): boolean => {
    const wasEmpty = unread.push(bytes) === 1;
    carryOn();
    // To stop reading costs two system calls, which a lone message need not pay.
    return wasEmpty && (bytes?.length ?? 0) <= SLICE_BYTES && !socket.isPaused();
  };
  socket._read = (size: number): void => {
    if (unread.length === 0) readMore(size);
  };
  socket.on('resume', () => {
    carryOn();
    socket._read(SLICE_BYTES);
  });
  // With no other listener, Node's HTTP parser would read from the socket past its stream. After an upgrade it is gone.
  if (socket.readableFlowing !== null) socket.on('data', () => undefined);
}
