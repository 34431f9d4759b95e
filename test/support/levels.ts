import { LevelList } from '../../src/core/book/level-list.js';

const toPairs = (levels) =>
  Array.isArray(levels) ? levels : (levels.match(/\S+/g) ?? []).map((level) => level.split(':'));

/** A list from `[price, qty]` pairs, or from a text such as `10:1 9.5:2`. */
export function levelList(levels = []) {
  const list = new LevelList();
  for (const [price, qty] of toPairs(levels)) {
    if (!list.pushText(String(price), String(qty))) throw new Error(`${price} or ${qty} is no decimal`);
  }
  return list;
}

export function makeDiff(firstId, lastId, { bids, asks } = {}) {
  return { firstId, lastId, time: lastId, bids: levelList(bids), asks: levelList(asks) };
}

/** A side with `depth` levels or more is cut off there, as the exchange would. */
export function makeSnapshot(updateId, { bids = [], asks = [], depth = Infinity } = {}) {
  return {
    updateId,
    time: 0,
    bids: levelList(toPairs(bids).slice(0, depth)),
    asks: levelList(toPairs(asks).slice(0, depth)),
    bidsCutOff: toPairs(bids).length >= depth,
    asksCutOff: toPairs(asks).length >= depth,
  };
}

/** Levels as `price:qty price:qty`, which is short to write and quick to compare. */
export function showLevels(levels) {
  return (Array.isArray(levels) ? levels : levels.toText()).map((level) => level.join(':')).join(' ');
}

/** `bid` and `ask` are like `100:1`, or empty. */
export function makeQuote(updateId, bid, ask) {
  const { bids, asks } = makeDiff(0, 0, { bids: bid || [], asks: ask || [] });
  return { updateId, time: updateId * 1000, bestBid: bids, bestAsk: asks };
}

/** Odd ids are buys. */
export function makeTrade(id, members = {}) {
  const level = makeDiff(0, 0, { bids: '100.5:0.25' }).bids;
  return { id, time: id * 1000, isBuy: id % 2 === 1, isVoid: false, level, ...members };
}
