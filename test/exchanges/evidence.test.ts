import { expect, test } from 'vitest';
import { OrderBook } from '../../src/core/book/order-book.js';
import { limitsFor } from '../../src/core/sync/freshness.js';
import { SenderClock } from '../../src/core/sync/sender-clock.js';
import { Evidence } from '../../src/exchanges/link/evidence.js';
import { makeDiff, makeSnapshot } from '../support/levels.js';

test("an audit right after a busy book's last diff is not the first of two looks at its silence", () => {
  const limits = limitsFor(3000, 100);
  const evidence = new Evidence({ limits, clock: new SenderClock(), batchMs: 100, sharesIds: false });
  for (let id = 1; id <= 10; id++)
    evidence.takeDiff({ ...makeDiff(id, id), time: id * 100 }, undefined, id * 100);
  const snapshot = makeSnapshot(10, { bids: '10:1', asks: '11:1' });
  const isBelievedAt = (now) => evidence.takeSnapshot(snapshot, new OrderBook(snapshot), now, now);

  expect([1010, 2900, 3400].map(isBelievedAt)).toEqual([false, false, true]);
});
