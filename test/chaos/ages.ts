// How long the exchange had been past a value when it was served, and how long the gateway promises that may be.
import { isDeepStrictEqual } from 'node:util';
import { trueView } from './truth.js';

/** The limits at default settings. */
const MAX_LAG_MS = 3000;
const QUIET_TOP_MS = 15_000;
const COINBASE_MS_PER_QUIET_BOOK = 5000;
const STEADY = { longestSilenceMs: 500, withinMs: 300_000, leastUpdates: 20 };
/** Reading past books is slow, and a value that is younger than this is far from any limit. */
const EXACT_FROM_MS = 1000;
/** A view with no levels is compared by the best level of each side. */
const TOP = { bids: [], asks: [] };

const isCoinbase = (symbol) => symbol.startsWith('coinbase:');

/**
 * Every level of a book may be 3 s old, because a working stream is prompt and a dead or late connection is noticed in
 * that time. So is the stopped stream of a steady book. Only a book that is not steady, and whose stream may have
 * stopped, is held to its top alone and to a longer time. That is always so for `quietBooks`.
 */
export class Ages {
  /** The greatest age of a value, in ms. */
  oldest = { busy: 0, quiet: 0 };
  #startedAt = performance.now();
  /** The latest pause of each gateway, by its URL. */
  #pauses = new Map();
  /** For each stopped stream, the books of it that were not steady. */
  #stops = new Set();

  constructor(marketOf, quietBooks) {
    this.marketOf = marketOf;
    this.quietBooks = quietBooks;
  }

  /** What the gateway at `url` was asked in this time, it answered afterwards. */
  notePause(url, from, until) {
    this.#pauses.set(url, { from, until });
  }

  /** A fault stops the streams of these books. Returns the function to call once they flow again. */
  noteStop(symbols) {
    const unsteady = symbols.filter((symbol) => !this.#isSteady(symbol));
    this.#stops.add(unsteady);
    return () => this.#stops.delete(unsteady);
  }

  /**
   * `value` has the market's own update id, and `askedAt` is the last moment known to lie before it was served.
   * A value that `isHeld` came earlier, and no event has replaced it.
   */
  measure(value, url, askedAt, isHeld) {
    const { symbol, updateId } = value;
    const market = this.marketOf(symbol);
    const { from, until } = this.#pauses.get(url) ?? {};
    const servedAt = askedAt >= from && askedAt < until ? until : askedAt;
    const isQuiet = [this.quietBooks, ...this.#stops].some((symbols) => symbols.includes(symbol));

    // A change beyond what the value shows brings no event, and beyond an exchange's window not even a new id. Where
    // that can go on for seconds, a value is as old as its levels are, and not as old as its id.
    const goesByLevels = isQuiet || isHeld || !market.isSteady || market.deepOnly;
    const levels = isQuiet || !value.bids ? TOP : value;
    let leftAt = market.passedAt(updateId, goesByLevels && levels === TOP ? 'top' : 'book');
    if (goesByLevels && servedAt - leftAt > EXACT_FROM_MS)
      leftAt = levelsLeftAt(market, updateId, levels, leftAt);

    const ageMs = servedAt - leftAt;
    const pace = isQuiet ? 'quiet' : 'busy';
    this.oldest[pace] = Math.max(this.oldest[pace], ageMs);
    return { ageMs, limitMs: isQuiet ? this.#quietLimitMs(symbol) : MAX_LAG_MS };
  }

  #quietLimitMs(symbol) {
    if (!isCoinbase(symbol)) return QUIET_TOP_MS;
    const quiet = new Set([this.quietBooks, ...this.#stops].flat().filter(isCoinbase));
    return quiet.size * COINBASE_MS_PER_QUIET_BOOK;
  }

  /** It goes by the market's own silences, which a busy machine can cause, and not by the gateway's outages. */
  #isSteady(symbol) {
    const now = performance.now();
    const since = Math.max(now - STEADY.withinMs, this.#startedAt);
    const moments = this.marketOf(symbol).momentsSince(since);
    const times = [...moments.map(({ at }) => at).filter((at) => at > since), now];
    const isPrompt = (at, index) => index === 0 || at - times[index - 1] <= STEADY.longestSilenceMs;
    return times.length > STEADY.leastUpdates && times.every(isPrompt);
  }
}

/** When the market first differed from its book at `updateId` in as many levels as these. It did not before `from`. */
function levelsLeftAt(market, updateId, { bids, asks }, from) {
  const depth = Math.max(bids.length, asks.length, 1);
  const viewAt = (id) => trueView(market, { updateId: id, depth, bids, asks });
  const shown = viewAt(updateId);
  const differs = ({ lastId }) => !isDeepStrictEqual(viewAt(market.publicId(lastId)), shown);
  return market.momentsSince(from).find(differs)?.at ?? Infinity;
}
