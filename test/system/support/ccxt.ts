import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ROOT, withPackages } from './tools.js';

const VERSION = JSON.parse(readFileSync(join(ROOT, 'bench/package.json'), 'utf8')).dependencies.ccxt;

export async function loadCcxt() {
  const directory = await withPackages(`ccxt@${VERSION}`);
  return createRequire(join(directory, 'package.json'))('ccxt');
}

/** ccxt's client for the exchange `id`. It refuses any origin but these. */
export async function confinedCcxt(id, origins, config) {
  const Client = (await loadCcxt()).pro[id];
  const allowed = (url) => {
    if (!origins.includes(new URL(url).origin)) throw new Error(`ccxt may not reach ${url}`);
    return url;
  };
  class Confined extends Client {
    fetch(url, ...rest) {
      return super.fetch(allowed(url), ...rest);
    }
    client(url) {
      return super.client(allowed(url));
    }
  }
  const client = new Confined(config);
  // ccxt speaks plain `ws:` only with this agent.
  await client.loadHttpProxyAgent();
  onTestFinished(() => client.close());
  return client;
}

/** With every URL moved to the simulator. */
export async function ccxtClient(id, { restUrl, wsUrl }, options = {}) {
  const client = await confinedCcxt(id, [restUrl, wsUrl], { options });
  const moved = JSON.stringify(client.urls)
    .replace(/https?:\/\/[^/"]*/g, restUrl)
    .replace(/wss?:\/\/[^/"]*/g, wsUrl);
  client.urls = JSON.parse(moved);
  // The simulator has markets, and no list of currencies.
  client.has.fetchCurrencies = false;
  return client;
}
