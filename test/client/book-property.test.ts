import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SyncedBook } from '../../src/core/market/synced-book.js';
import { contiguousIds } from '../../src/core/sync/sequence.js';
import { startApp } from '../support/app.js';
import { makeDiff, makeSnapshot } from '../support/levels.js';
import { Seeded, tally } from '../support/seeded.js';
import { startClient } from './harness.js';

/** A long name makes large events, so a short stall puts the client behind. */
const NAME = 'LONG'.repeat(5000);
const SIDES = ['bids', 'asks'];

/** A true book, and a gateway's book that is synced from it in the real way. */
function startWorld(app, random) {
  const synced = new SyncedBook(app.market.add(NAME), contiguousIds);
  const levels = { bids: new Map(), asks: new Map() };
  const history = [];
  const sorted = (side, sign) => [...levels[side]].sort(([a], [b]) => sign * (a - b));
  const record = (id) => (history[id] = { bids: sorted('bids', -1), asks: sorted('asks', 1) });
  record(0);

  function change(side, price, qty) {
    if (qty === '0') levels[side].delete(price);
    else levels[side].set(price, qty);
    return [price, qty];
  }
  function nextDiff() {
    const changes = { bids: [], asks: [] };
    for (let i = random.between(1, 4); i > 0; i--) {
      const side = random.pick(SIDES);
      // Bids reach below 100, where text no longer orders as numbers do.
      const price = String(103 + (side === 'bids' ? -0.25 : 0.25) * random.between(1, 40));
      changes[side].push(change(side, price, random.chance(0.4) ? '0' : String(random.between(1, 99) / 4)));
    }
    const id = history.length;
    record(id);
    return makeDiff(id, id, changes);
  }
  function refresh(state = history.at(-1)) {
    const snapshot = makeSnapshot(history.length - 1, { ...state, depth: random.pick([3, 8, 15, 100]) });
    synced.pushSnapshot(synced.sync.expectSnapshot(), snapshot);
  }
  /** A wrong snapshot and then a right one: two audit repairs at one update id. */
  function repair() {
    const { bids, asks } = history.at(-1);
    refresh({ bids: bids.map(([price, qty], rank) => [price, rank === 0 ? '1234' : qty]), asks });
    refresh();
  }
  return { synced, history, nextDiff, refresh, repair };
}

test.for([1, 2, 3])(
  "a client's copy is the true book's top through gaps, refreshes and stalls, with seed %i",
  async (seed) => {
    const random = new Seeded(seed);
    const { count, rarerThan } = tally();
    const app = await startApp({ symbols: [] });
    const { synced, history, nextDiff, refresh, repair } = startWorld(app, random);
    const { entry, sync } = synced;
    const clients = [];
    async function join(depth) {
      const { follow, errors } = startClient(app.url, { timeoutMs: 60_000 });
      const copy = follow('*', { depth });
      await expect.poll(() => copy.states.length).toBeGreaterThan(0);
      clients.push({ ...copy, errors, depth, socket: app.connections.at(-1) });
    }
    function isCurrent({ states, depth }) {
      const { status, bids, asks } = states.at(-1);
      if (!entry.live) return status === entry.status;
      return (
        String([bids, '|', asks]) ===
        String([entry.live.bids.levels(depth).toText(), '|', entry.live.asks.levels(depth).toText()])
      );
    }
    const untilCurrent = () => expect.poll(() => clients.every(isCurrent), { interval: 1 }).toBe(true);
    async function step() {
      const event = random.pick([...Array(16).fill('diff'), 'gap', 'refresh', 'refresh', 'repair']);
      if (event === 'gap') nextDiff();
      sync.pushDiff(nextDiff());
      if (!entry.live && random.chance(0.6)) return;
      if (event === 'repair') repair();
      else if (event === 'refresh' || !entry.live) refresh();
      count(event);
      await setImmediate();
    }
    /** With bytes held back in its socket, all that follows queues up as it does for a client that reads nothing. */
    async function stall({ socket }) {
      socket.cork();
      socket.write(Buffer.of(0x8a, 0));
      // On a slow machine a missed ping puts the client behind first, and the bytes stop growing.
      for (let i = 0; i < 200 && socket.writableLength < 256 * 1024; i++) await step();
      for (let i = 0; i < 10; i++) await step();
      socket.uncork();
      if (socket.writableNeedDrain) await once(socket, 'drain');
      count('stall');
    }

    for (const depth of [5, 20, 5, 20]) {
      await join(depth);
      for (let i = 0; i < 100; i++) {
        await (random.chance(0.03) ? stall(random.pick(clients)) : step());
        await untilCurrent();
      }
    }

    for (const { states, errors } of clients) {
      expect(errors).toEqual([]);
      for (const state of states.filter(({ bids }) => bids && bids[0]?.[1] !== '1234')) {
        const truth = history[state.updateId];
        for (const side of SIDES) expect(state[side]).toEqual(truth[side].slice(0, state[side].length || 1));
        count(state.bids.length < Math.min(5, truth.bids.length) ? 'cut by the horizon' : 'checked');
      }
    }
    expect(rarerThan(3, ['gap', 'refresh', 'repair', 'stall', 'cut by the horizon', 'checked'])).toEqual([]);
  },
);
