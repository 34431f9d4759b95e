import { expect } from 'vitest';

/** Waits for `find` to give something, and returns that. */
export async function until(find) {
  let found;
  await expect
    .poll(async () => (found = await find()), { message: String(find), timeout: 20_000, interval: 20 })
    .toBeTruthy();
  return found;
}
