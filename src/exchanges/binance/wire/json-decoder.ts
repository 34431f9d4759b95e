import { isRecord, tryParseJson } from '../../../util/json.js';
import { emptyDiffFrame, emptyQuoteFrame, emptyTradeFrame, type Frame, NO_PREVIOUS_ID } from './frame.js';
import { isId, readLevels } from '../../../core/book/read-levels.js';
import { readQuote, readTrade } from './small-events.js';

/** Real diffs stay below 1 MB. Parsing one far larger would hold up every other book. */
export const MAX_FRAME_BYTES = 8 * 2 ** 20;

const DIFF_STREAM = /^([^@]+)@depth(?:@|$)/;
const SMALL_STREAM = /^[^@]+@(bookTicker|trade)$/;
const STREAM_AT_START = /^\{\s*"stream"\s*:\s*"([^"]*)"/;
const HEAD_BYTES = 256;

const OTHER: Frame = { kind: 'other' };
const diff = emptyDiffFrame();
const quote = emptyQuoteFrame();
const trade = emptyTradeFrame();

/** The reference decoder: whatever this says a frame means, it means. */
export function decodeJson(chunk: Buffer, start?: number, end?: number): Frame {
  const bytes = start === undefined ? chunk : chunk.subarray(start, end);
  const message = bytes.length <= MAX_FRAME_BYTES ? tryParseJson(bytes.toString()) : undefined;
  if (!isRecord(message)) {
    const stream = STREAM_AT_START.exec(bytes.toString('utf8', 0, HEAD_BYTES))?.[1];
    return { kind: 'unreadable', symbol: diffStreamSymbol(stream) };
  }
  const { stream } = message;
  const event = typeof stream === 'string' ? message.data : message;
  const kind = typeof stream === 'string' ? SMALL_STREAM.exec(stream)?.[1] : undefined;
  if (kind !== undefined) return readSmall(event, kind === 'trade');
  if (isRecord(event) && event.e === 'serverShutdown') return { kind: 'shutdown' };
  if (typeof stream !== 'string') {
    return message.e === 'depthUpdate' ? readDiff(message, undefined) : readReply(message);
  }
  // The name decides, because the top-N streams of futures look just like diffs.
  const symbol = diffStreamSymbol(stream);
  return symbol === undefined ? OTHER : readDiff(event, symbol);
}

/** One that cannot be read is made good by the next quote, or shows as a hole in the trades' ids. */
function readSmall(event: unknown, isTrade: boolean): Frame {
  if (
    isRecord(event) &&
    typeof event.s === 'string' &&
    (isTrade ? readTrade(event, trade) : readQuote(event, quote))
  )
    return Object.assign(isTrade ? trade : quote, { symbol: event.s });
  return { kind: 'unreadable', symbol: undefined, stream: isTrade ? 'trades' : 'bbo' };
}

function diffStreamSymbol(stream: string | undefined): string | undefined {
  return stream === undefined ? undefined : DIFF_STREAM.exec(stream)?.[1].toUpperCase();
}

function readDiff(event: unknown, streamSymbol: string | undefined): Frame {
  const {
    e: type,
    E: time,
    T: transactionTime,
    s: symbol,
    U: firstId,
    u: lastId,
    pu: previousId = NO_PREVIOUS_ID,
    b: bids,
    a: asks,
  } = isRecord(event) ? event : {};
  if (typeof symbol !== 'string') return { kind: 'unreadable', symbol: streamSymbol };
  const readable =
    type === 'depthUpdate' &&
    isId(time) &&
    isId(firstId) &&
    isId(lastId) &&
    firstId <= lastId &&
    (previousId === NO_PREVIOUS_ID || isId(previousId)) &&
    readLevels(bids, diff.bids) &&
    readLevels(asks, diff.asks);
  if (!readable) return { kind: 'unreadable', symbol };
  diff.symbol = symbol;
  diff.time = time;
  diff.transactionTime = isId(transactionTime) ? transactionTime : time;
  diff.firstId = firstId;
  diff.lastId = lastId;
  diff.previousId = previousId;
  return diff;
}

/** Errors come flat, as documented, or nested under `error`, as seen in the wild. */
function readReply(message: Record<string, unknown>): Frame {
  const id = isId(message.id) ? message.id : undefined;
  const { code, msg } = isRecord(message.error) ? message.error : message;
  if (typeof code === 'number')
    return { kind: 'reply', id, error: typeof msg === 'string' ? msg : `code ${code}` };
  return 'result' in message ? { kind: 'reply', id, error: undefined } : OTHER;
}
