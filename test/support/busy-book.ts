import { onTestFinished, vi } from 'vitest';
import { startApp } from './app.js';
import { simulateClock } from './clock.js';

/** A long name makes each `top` event about 1000 bytes. */
export const BUSY = 'BUSY'.repeat(218);
export const BUSY_BYTES_PER_SECOND = 10_000;

/** The outputs on a simulated clock, with a book whose top changes every 100 ms. */
export async function startBusyBook(settings) {
  simulateClock();
  const app = await startApp({ symbols: [BUSY], ...settings });
  const replacedAt = [];
  const ticker = setInterval(() => {
    const id = app.update(BUSY, { asks: [['101', String(1000 + replacedAt.length)]] });
    replacedAt[id - 1] = performance.now();
  }, 100);
  onTestFinished(() => clearInterval(ticker));
  return {
    ...app,
    /** For how long the book has been past this update id. */
    ageOf: (updateId) => performance.now() - (replacedAt[updateId] ?? performance.now()),
    /** Stops the book, and returns its last update id. */
    stop() {
      clearInterval(ticker);
      return app.market.find(BUSY).updateId;
    },
  };
}

/** As after a pause of this process: time has passed, in which no timer ran and no socket was read. */
export function skipTime(ms) {
  const { now } = performance;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + ms);
  onTestFinished(() => clock.mockRestore());
}
