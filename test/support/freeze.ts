import { expect } from 'vitest';

/** Stops a gateway for longer than `maxLagMs`, and asks for a price just before it runs again. */
export async function expectNoOldPriceAfterFreeze(exchange, gateway, maxLagMs) {
  const market = exchange.market('BTCUSDT');
  const paths = ['top', 'bbo', 'depth'].map((route) => `/books/BTCUSDT/${route}`);
  const askAll = () => Promise.all(paths.map(gateway.json));
  await askAll();
  gateway.child.kill('SIGSTOP');
  const { updateId } = market;
  await expect.poll(() => performance.now() - market.passedAt(updateId)).toBeGreaterThan(maxLagMs + 500);
  const askedAt = performance.now();
  const replies = askAll();
  await expect.poll(() => performance.now() - askedAt).toBeGreaterThan(50);
  gateway.child.kill('SIGCONT');

  for (const reply of await replies) {
    if (reply.statusCode) expect(reply).toMatchObject({ statusCode: 503, status: 'syncing' });
    else expect(askedAt - market.passedAt(reply.updateId)).toBeLessThan(maxLagMs);
  }
  await gateway.untilAllLive();
}
