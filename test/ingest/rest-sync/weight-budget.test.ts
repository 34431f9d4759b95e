import { expect, test } from 'vitest';
import { WeightBudget } from '../../../src/ingest/transport/weight-budget.js';

/** A budget on a clock that the test moves. The exchange's minute begins at 0. */
function startBudget() {
  const clock = { now: 1000 };
  const budget = new WeightBudget(6000, () => clock.now);
  // A change of window length makes it take the exchange's clock whatever this machine's says.
  budget.calibrate(6000, 1000, clock.now, clock.now);
  budget.calibrate(6000, 60_000, clock.now, clock.now);
  clock.now = 2000;
  return { clock, budget };
}

test("the count starts over just after the exchange's minute does", () => {
  const { clock, budget } = startBudget();
  budget.settle(budget.spend(250), 4000);

  clock.now = 60_050;
  expect(budget.used).toBe(4000);
  clock.now = 60_150;
  expect(budget.used).toBe(0);
});

test("a request at the end of a minute is charged to the next too, and its reply's count is not", () => {
  const { clock, budget } = startBudget();
  clock.now = 59_900;
  const receipt = budget.spend(250);

  clock.now = 60_200;
  budget.settle(receipt, 5000);
  expect(budget.used).toBe(250);
});

test('a request without a reply counts on top of what others have spent', () => {
  const { budget } = startBudget();
  budget.settle(budget.spend(5), 4000);
  budget.abandon(budget.spend(250));

  expect(budget.used).toBe(4250);
});

test('a small drift of the clock moves the end of the minute', () => {
  const { clock, budget } = startBudget();
  budget.settle(budget.spend(5), 5700);
  budget.calibrate(6000, 60_000, clock.now - 400, clock.now);

  clock.now = 60_300;
  expect(budget.used).toBe(5700);
  clock.now = 60_550;
  expect(budget.used).toBe(0);
});

test('a request that hangs holds up the others for only a moment', () => {
  const { clock, budget } = startBudget();
  budget.spend(5);

  expect(budget.awaitsCount).toBe(true);
  clock.now += 500;
  expect(budget.awaitsCount).toBe(false);
});

test('a shorter Retry-After does not cut a longer one short', () => {
  const { clock, budget } = startBudget();
  budget.holdOff(120_000);
  budget.holdOff(1000);

  clock.now += 119_000;
  expect(budget.room(1)).toBe(0);
  clock.now += 1000;
  expect(budget.room(1)).toBe(6000);
});
