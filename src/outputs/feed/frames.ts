const FINAL_TEXT_FRAME = 0x81;
const PING_FRAME = 0x89;
const LENGTH_IN_16_BITS = 126;
const LENGTH_IN_64_BITS = 127;

/** A whole WebSocket text frame (RFC 6455, section 5.2). A server's frames are unmasked, so all clients can share one. */
export function textFrame(json: string): Buffer {
  const length = Buffer.byteLength(json);
  const headerLength = length < LENGTH_IN_16_BITS ? 2 : length < 2 ** 16 ? 4 : 10;
  const frame = Buffer.allocUnsafe(headerLength + length);
  frame[0] = FINAL_TEXT_FRAME;
  if (headerLength === 2) {
    frame[1] = length;
  } else if (headerLength === 4) {
    frame[1] = LENGTH_IN_16_BITS;
    frame.writeUInt16BE(length, 2);
  } else {
    frame[1] = LENGTH_IN_64_BITS;
    frame.writeBigUInt64BE(BigInt(length), 2);
  }
  frame.write(json, headerLength);
  return frame;
}

/** `payload` may take up to 125 bytes. */
export function pingFrame(payload: string): Buffer {
  return textFrame(payload).fill(PING_FRAME, 0, 1);
}

/** The JSON that `textFrame` was given. */
export function textOf(frame: Buffer): string {
  return frame.toString('utf8', frame[1] < LENGTH_IN_16_BITS ? 2 : frame[1] === LENGTH_IN_16_BITS ? 4 : 10);
}
