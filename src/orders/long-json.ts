import type { Steps } from '../util/turns.js';
import { PER_STEP } from './steps.js';

// JSON with a list that may be too long to write or read in one go.

export type Json = string | Buffer;

const MATCHES = ',"matches":[';
/** No string can hold this, as its quotes would be escaped. */
const NEXT_MATCH = ',{"orderId":';
const PART_BYTES = 16 * 1024;

/** The text of `wrap(items.map(view))`, in which no other list may follow that one. */
export function* withList<T>(
  items: T[],
  view: (item: T) => object,
  wrap: (list: object[]) => object,
): Steps<Json> {
  if (items.length <= PER_STEP) return JSON.stringify(wrap(items.map(view)));
  const frame = JSON.stringify(wrap([]));
  const listAt = frame.lastIndexOf('[]') + 1;
  const parts = [Buffer.from(frame.slice(0, listAt))];
  for (let at = 0; at < items.length; at += PER_STEP) {
    const list = JSON.stringify(items.slice(at, at + PER_STEP).map(view));
    parts.push(Buffer.from((at === 0 ? '' : ',') + list.slice(1, -1)));
    yield;
  }
  parts.push(Buffer.from(frame.slice(listAt)));
  return yield* joined(parts);
}

/** All but the matches of a receipt or a stored trade. They come last in both, and each starts with `orderId`. */
export function readHead(json: Buffer): unknown {
  return JSON.parse(`${json.toString('utf8', 0, json.indexOf(MATCHES))}}`);
}

/** The matches, some at a time. */
export function* readMatches(json: Buffer): Iterable<unknown[]> {
  const listEnd = json.length - ']}'.length;
  for (let start = json.indexOf(MATCHES) + MATCHES.length; start < listEnd;) {
    const next = json.indexOf(NEXT_MATCH, start + PART_BYTES);
    const end = next < 0 ? listEnd : next;
    yield JSON.parse(`[${json.toString('utf8', start, end)}]`) as unknown[];
    start = end + 1;
  }
}

function* joined(parts: Buffer[]): Steps<Buffer> {
  const whole = Buffer.allocUnsafe(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    at += part.copy(whole, at);
    yield;
  }
  return whole;
}
