import { isDeepStrictEqual } from 'node:util';
import { applyBookEvent } from '../support/naive-depth.js';
import { Ages } from './ages.js';
import { Availability } from './availability.js';
import { numberOf, TradeOrder } from './trades.js';
import { trueDepth, trueLine, trueQuote, trueTop, trueView } from './truth.js';

/** Their update ids count messages, and not the market's changes. Each message has a time of its own, though. */
const COUNTS_MESSAGES = /^(bybit|bybit-linear|coinbase|kraken):/;
const RESTARTS_IDS = /^(okx|bybit|bybit-linear):/;
const MAX_FINDINGS = 30;
const MAX_FINDING_LENGTH = 600;

/** What a run must have judged to count. */
export const KINDS = [
  'stdout line',
  'feed top',
  'feed book',
  'feed bbo',
  'feed trade',
  'REST /top',
  'REST /depth',
  'REST /quote',
];

export function tally(counts, key, amount = 1) {
  counts[key] = (counts[key] ?? 0) + amount;
}

/**
 * Holds what a gateway serves against the true books. It keeps counts and no values, so it can run for hours.
 * `marketOf(name)` gives the simulated market behind a book's name, and `quietBooks` are those that do not always tick.
 * A value's age is taken at `askedAt`, the last moment known to lie before it was served.
 */
export class Judge {
  /** Values checked, by kind. */
  checked = {};
  wrong = 0;
  tooOld = 0;
  /** The first few things that were wrong. Of those that differ only in their numbers, it keeps one. */
  findings = [];
  #kindsFound = new Set();
  /** The highest update id judged, by kind of value and book. */
  #reached = new Map();
  #omissions = new Map();
  availability = new Availability((finding) => this.#report(finding));

  constructor(marketOf, quietBooks, onWrong = () => undefined) {
    this.ages = new Ages(marketOf, quietBooks);
    this.marketOf = marketOf;
    this.onWrong = onWrong;
  }

  /** The market's own id for the book that a served value claims to show. It never goes back. */
  idOf({ symbol, updateId, ts }) {
    const market = this.marketOf(symbol);
    return market.steadyId(COUNTS_MESSAGES.test(symbol) ? market.truthAtTime(ts, 0)?.updateId : updateId);
  }

  /** The id that `idOf` gives the market's present book. */
  presentId(symbol) {
    const market = this.marketOf(symbol);
    return market.steadyId(market.updateId);
  }

  /** Returns the function to call with each line of one process's stdout. */
  stdout() {
    const lastTimes = new Map();
    return (line) => {
      const update = JSON.parse(line);
      const { symbol, ts } = update;
      const market = this.marketOf(symbol);
      this.#compare(
        'stdout line',
        symbol,
        market.steadyId(market.truthAtTime(ts, 0)?.updateId),
        line,
        trueLine(market, update),
      );
      if (ts <= lastTimes.get(symbol)) this.object(`A stdout line is repeated or out of order: ${line}`);
      lastTimes.set(symbol, ts);
    };
  }

  /** Returns the function to call with each event of one feed connection. A ping's id is the time that it was sent. */
  feed(url) {
    const books = new Map();
    const quoteIds = new Map();
    const trades = new TradeOrder(this.marketOf, (finding) => this.object(finding));
    let askedAt = performance.now();
    const onLevels = (event) => {
      const { symbol, depth } = event;
      const book = books.get(symbol);
      if (book?.status !== 'live')
        return this.object(`Levels of ${symbol} came while it was ${book?.status}`);
      try {
        book.views[depth] = applyBookEvent(book.views[depth], event);
      } catch (error) {
        return this.object(`A ${event.type} of ${symbol} at ${event.updateId}: ${error.message}`);
      }
      const view = this.#located(book.views[depth]);
      this.#levels('feed book', view, trueView(this.marketOf(symbol), view));
      this.age('feed book', book.views[depth], url, askedAt);
    };
    const checks = {
      snapshot: onLevels,
      delta: onLevels,
      status: ({ symbol, status, reason }) => {
        const { updateId = 0, views = {} } = books.get(symbol) ?? {};
        books.set(symbol, { status, updateId, views: status === 'live' ? views : {}, isAnnounced: false });
        if ((status === 'live') === Boolean(reason)) this.object(`${symbol} is ${status}, reason ${reason}`);
      },
      top: (event) => {
        const { symbol, updateId } = this.#located(event);
        const book = books.get(symbol);
        this.top('feed top', event);
        this.age('feed top', event, url, askedAt);
        if (book?.status !== 'live')
          return this.object(`A top of ${symbol} came while it was ${book?.status}`);
        // After a status, the present top is announced again.
        if (updateId < book.updateId || (updateId === book.updateId && book.isAnnounced))
          this.object(`A top of ${symbol} at ${updateId} came after one at ${book.updateId}`);
        if (book.isAnnounced && event.updateId <= book.top.updateId && !RESTARTS_IDS.test(symbol))
          this.object(
            `The ids of ${symbol} went from ${book.top.updateId} to ${event.updateId} while it was live`,
          );
        Object.assign(book, { updateId, top: event, isAnnounced: true });
      },
      bbo: (event) => {
        const { symbol, updateId, bid, bidQty, ask, askQty } = this.#located(event);
        const book = books.get(symbol);
        this.top('feed bbo', event);
        this.age('feed bbo', event, url, askedAt);
        if (book?.status !== 'live')
          return this.object(`A bbo of ${symbol} came while it was ${book?.status}`);
        const values = [bid, bidQty, ask, askQty].join();
        if (updateId < quoteIds.get(symbol) || values === book.bbo)
          this.object(
            `A bbo of ${symbol} at ${updateId} goes back from ${quoteIds.get(symbol)}, or repeats ${book.bbo}`,
          );
        quoteIds.set(symbol, updateId);
        book.bbo = values;
      },
      trade: ({ type, symbol, ...trade }) => {
        const { tape } = this.marketOf(symbol);
        const id = numberOf(trade);
        this.#compare(`feed ${type}`, symbol, id, trade, tape.truthOf(id) ?? 'no trade');
        trades.trade(symbol, id);
      },
      gap: ({ symbol, missed }) => {
        tally(this.checked, 'gap in trades');
        trades.gap(symbol, missed);
      },
      // All that came before it has been read, so the gateway still stands by each top and view that is held.
      pong: ({ id }) => {
        askedAt = id;
        for (const { status, top, isAnnounced, views } of books.values()) {
          if (status === 'live' && isAnnounced) this.#held('held top', top, url, id);
          for (const view of Object.values(views)) this.#held('held book', view, url, id);
        }
      },
      draining: () => undefined,
      subscribed: () => undefined,
      unsubscribed: () => undefined,
      error: () => undefined,
    };
    return (event) => {
      if (checks[event.type]) checks[event.type](event);
      else this.object(`The judge has no check for ${JSON.stringify(event)}`);
    };
  }

  top(kind, value) {
    const { symbol, updateId, bid, bidQty, ask, askQty, spread, mid } = this.#located(value);
    const served = { bid, bidQty, ask, askQty, spread, mid };
    this.#compare(kind, symbol, updateId, served, trueTop(this.marketOf(symbol), updateId));
  }

  depth(value, limit) {
    const reply = this.#located(value);
    this.#levels('REST /depth', reply, trueDepth(this.marketOf(reply.symbol), reply, limit));
  }

  /** `size` is the request's `{qty}` or `{notional}`. */
  quote(value, size) {
    const reply = this.#located(value);
    const { symbol, side, updateId, qty, notional, avgPrice, worstPrice, slippageBps, complete } = reply;
    if (side === 'sell' && this.#omissions.has(`${symbol} ${updateId}`)) return;
    const served = { qty, notional, avgPrice, worstPrice, slippageBps, complete };
    this.#compare('REST /quote', symbol, updateId, served, trueQuote(this.marketOf(symbol), reply, size));
  }

  age(kind, value, url, askedAt, isHeld = false) {
    const located = this.#located(value);
    const { ageMs, limitMs } = this.ages.measure(located, url, askedAt, isHeld);
    tally(this.checked, 'age');
    if (ageMs <= limitMs) return;
    this.tooOld++;
    const { symbol, updateId } = located;
    this.#report(
      `${kind} of ${symbol} at ${updateId} was served ${Math.round(ageMs)} ms behind the exchange`,
    );
  }

  /** A reply without prices must say why it has none. */
  refusal(path, { statusCode, headers }, body) {
    tally(this.checked, 'REST 503');
    const saysWhy = body.reason && body.status !== 'live' && 'retry-after' in headers;
    if (statusCode !== 503 || !saysWhy || 'bid' in body || 'bids' in body)
      this.object(`${path} answered ${statusCode} ${JSON.stringify(body)}`);
  }

  /**
   * The exchange left a change to this bid out of its stream, which no client can know before an audit. At that
   * one update id, that one level may still have its old quantity.
   */
  noteOmission(symbol, updateId, [price, oldQty]) {
    this.#omissions.set(`${symbol} ${updateId}`, { price, oldQty });
  }

  hasReached(kind, symbol, updateId) {
    return this.#reached.get(`${kind} ${symbol}`) >= updateId;
  }

  object(finding) {
    this.wrong++;
    this.#report(finding);
  }

  #held(kind, value, url, askedAt) {
    tally(this.checked, kind);
    this.age(kind, value, url, askedAt, true);
  }

  #located(value) {
    return { ...value, updateId: this.idOf(value) };
  }

  #report(finding) {
    const kind = finding.replace(/\d+/g, '');
    if (this.findings.length < MAX_FINDINGS && !this.#kindsFound.has(kind)) {
      this.#kindsFound.add(kind);
      this.findings.push(finding.slice(0, MAX_FINDING_LENGTH));
    }
    this.onWrong(finding);
  }

  #levels(kind, reply, truth) {
    const { symbol, updateId, bids, asks } = reply;
    const served = { bids, asks };
    if (this.#echoesOmission(reply, served, truth)) return tally(this.checked, 'echo of an omitted change');
    this.#compare(kind, symbol, updateId, served, truth);
    tally(this.checked, `levels in ${kind}`, bids.length + asks.length);
  }

  #echoesOmission({ symbol, updateId }, served, truth) {
    const omission = this.#omissions.get(`${symbol} ${updateId}`);
    if (!omission || isDeepStrictEqual(served, truth)) return false;
    const bids = truth.bids.map(([price, qty]) => [price, price === omission.price ? omission.oldQty : qty]);
    return isDeepStrictEqual(served, { ...truth, bids });
  }

  #compare(kind, symbol, updateId, served, truth) {
    tally(this.checked, kind);
    if (!this.hasReached(kind, symbol, updateId)) this.#reached.set(`${kind} ${symbol}`, updateId);
    if (isDeepStrictEqual(served, truth)) return;
    this.object(`${kind} of ${symbol} at ${updateId}: ${difference(served, truth)}`);
  }
}

/** Both values, from just before the place where they part. */
function difference(...values) {
  const [served, truth] = values.map((value) => (typeof value === 'string' ? value : JSON.stringify(value)));
  const at = [...served].findIndex((character, index) => character !== truth[index]);
  const from = Math.max((at < 0 ? served.length : at) - 60, 0);
  return `served ${served.slice(from, from + 200)} but the truth is ${truth.slice(from, from + 200)}`;
}
