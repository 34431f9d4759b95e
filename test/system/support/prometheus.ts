import { expect } from 'vitest';
import { stringify } from 'yaml';
import { freePort } from '../../support/free-port.js';
import { scratchFile } from '../../support/scratch.js';
import { startDaemon } from './daemon.js';
import { ensureApt } from './tools.js';

/** A real Prometheus on loopback, stopped when the test ends. */
export async function startPrometheus(config) {
  const address = `127.0.0.1:${await freePort()}`;
  const log = startDaemon(await ensureApt('prometheus'), [
    `--config.file=${scratchFile('prometheus.yaml', stringify(config))}`,
    `--storage.tsdb.path=${scratchFile('data')}`,
    `--web.listen-address=${address}`,
  ]);
  await expect.poll(log).toContain('Server is ready');

  async function api(path, parameters = {}) {
    const response = await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`);
    const { data, error } = await response.json();
    if (error) throw new Error(`${JSON.stringify(parameters)}: ${error}`);
    return data;
  }
  return { api, query: async (query) => (await api('query', { query })).result };
}
