import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { createUpstream } from '../../src/cli/upstream.js';
import { connect } from '../../src/client/node.js';
import { openBooks } from '../../src/library/index.js';
import { readSettings } from '../../src/library/settings.js';
import { startApp } from '../support/app.js';
import { poll } from '../support/clock.js';

const addressesOf = ({ restUrl, wsUrl }) => ({ restUrl, wsUrl });

/** Lets simulated time pass until every book is live or unavailable. */
async function untilSynced(client) {
  onTestFinished(() => client.close());
  await poll(async () => (await client.getBooks()).books.map(({ status }) => status)).not.toContain(
    'syncing',
  );
  return client;
}

export async function openLibrary(exchange, settings) {
  let books;
  const opening = openBooks({ ...addressesOf(exchange), ...settings }).then((opened) => (books = opened));
  await poll(() => books).toBeDefined();
  return untilSynced(await opening);
}

/** A client of a gateway in this process, which has these settings. */
export async function openClient(exchange, { onError, ...given } = {}) {
  const settings = readSettings({ ...addressesOf(exchange), ...given });
  const { market, url } = await startApp({ symbols: [], apiKeys: ['secret'] });
  market.streams = settings.streams;
  const { upstream } = createUpstream(market, settings, pino({ level: 'silent' }));
  onTestFinished(() => upstream.close());
  await upstream.load(settings.symbols);
  upstream.start();
  return untilSynced(connect(url, { key: 'secret', onError }));
}

/** Subscribes, and gives the list of all that the listener hears. */
export function record(client, method, symbols, options) {
  const heard = [];
  const subscription = client[method](symbols, (news) => heard.push(news), options);
  return Object.defineProperty(heard, 'close', { value: () => subscription.close() });
}
