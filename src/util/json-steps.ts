import { isRecord } from './json.js';
import type { Steps } from './turns.js';

const [QUOTE, BACKSLASH, OPEN, CLOSE] = ['"', '\\', '{', '}'].map((char) => char.charCodeAt(0));

/** Like `tryParseJson`, for a long object that holds many others, such as a listing. Each of those takes a step. */
export function* tryParseInSteps(text: string): Steps<unknown> {
  const parts: unknown[] = [];
  /** The text up to `from`, with a mark in place of each part. */
  let outline = '';
  let from = 0;
  let depth = 0;
  try {
    for (let at = nextBrace(text, 0); at < text.length; at = nextBrace(text, at + 1)) {
      if (text.charCodeAt(at) === OPEN) {
        if (++depth !== 2) continue;
        outline += `${text.slice(from, at)}{"#part":${parts.length}}`;
        from = at;
      } else if (depth-- === 2) {
        parts.push(JSON.parse(text.slice(from, (from = at + 1))));
        yield;
      }
    }
    return JSON.parse(outline + text.slice(from), (_key, value: unknown) =>
      isRecord(value) && typeof value['#part'] === 'number' ? parts[value['#part']] : value,
    ) as unknown;
  } catch {
    return undefined;
  }
}

/** The next brace that is in no string, or the end. */
function nextBrace(text: string, at: number): number {
  for (let isInString = false; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) isInString = !isInString;
    else if (code === BACKSLASH) at++;
    else if (!isInString && (code === OPEN || code === CLOSE)) break;
  }
  return at;
}
