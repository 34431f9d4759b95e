// The lines of a raw file, both ways. docs/reference/recording-format.md describes them.
import { isUtf8 } from 'node:buffer';
import { tryParseJson } from '../../util/json.js';

export const RAW_VERSION = 3;

/** How many words follow each kind, before its body. */
const WORDS = {
  open: 3,
  sent: 1,
  frame: 1,
  close: 1,
  reply: 3,
  book: 1,
  status: 2,
  gaps: 2,
  copy: 2,
  serve: 2,
  trades: 3,
};
export type Kind = keyof typeof WORDS;

const [SPACE, LINE_FEED, CARRIAGE_RETURN, QUOTE] = Buffer.from(' \n\r"');
const OPENING_BRACKETS = Buffer.from('{[');
const BASE64 = 'base64:';

export interface RawLine {
  kind: Kind;
  words: string[];
  /** The bytes that were recorded. Empty if the line has none. */
  body: Buffer;
}

/** Whether `body` starts like JSON and can stand in a line unchanged. */
export function isPlain(body: Buffer): boolean {
  return (
    body.length > 0 &&
    OPENING_BRACKETS.includes(body[0]) &&
    body[body.length - 1] > SPACE &&
    !body.includes(LINE_FEED) &&
    !body.includes(CARRIAGE_RETURN) &&
    isUtf8(body)
  );
}

/** Any bytes, in a form that fits on one line. `hide` takes the secrets out of their text. */
export function escapeBody(body: Buffer, hide: (text: string) => string): string {
  if (isUtf8(body)) return JSON.stringify(hide(body.toString()));
  return BASE64 + Buffer.from(hide(body.toString('latin1')), 'latin1').toString('base64');
}

/** Reads what follows a line's time. Returns `undefined` if that is damaged, or of an unknown kind. */
export function readLine(line: Buffer): RawLine | undefined {
  let at = 0;
  const nextWord = (): string => {
    const space = line.indexOf(SPACE, at);
    const end = space < 0 ? line.length : space;
    const word = line.toString('utf8', at, end);
    at = end + 1;
    return word;
  };
  const kind = nextWord();
  if (!isKind(kind)) return undefined;
  const words = Array.from({ length: WORDS[kind] }, nextWord);
  const body = unescapeBody(line.subarray(at));
  return body && !words.includes('') ? { kind, words, body } : undefined;
}

function isKind(word: string): word is Kind {
  return Object.hasOwn(WORDS, word);
}

function unescapeBody(body: Buffer): Buffer | undefined {
  if (body.length === 0 || OPENING_BRACKETS.includes(body[0])) return body;
  const text = body.toString();
  if (text.startsWith(BASE64)) return Buffer.from(text.slice(BASE64.length), 'base64');
  const value = body[0] === QUOTE ? tryParseJson(text) : undefined;
  return typeof value === 'string' ? Buffer.from(value) : undefined;
}
