import { writeSync } from 'node:fs';
import type { Duplex } from 'node:stream';

// A socket's stream allocates a request and schedules a callback for each write, on top of the system
// call. While the stream has nothing queued, its descriptor can be written to without it.

const NONE = -1;

/** Node has no public way to it. Where there is none, as on Windows, all writes go through the stream. */
export function descriptorOf(socket: Duplex): number {
  return (socket as { _handle?: { fd?: number } | null })._handle?.fd ?? NONE;
}

/** Returns how many bytes the kernel took. The descriptor is non-blocking, so this never waits. */
export function writeDirectly(socket: Duplex, descriptor: number, bytes: Buffer): number {
  // A socket stops being writable before its descriptor is closed and can be given to someone else.
  if (descriptor < 0 || !socket.writable || socket.writableLength > 0) return 0;
  try {
    return writeSync(descriptor, bytes, 0, bytes.length);
  } catch {
    // Full or broken. The stream knows what to do about either.
    return 0;
  }
}
