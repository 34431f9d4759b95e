import dns from 'node:dns/promises';
import { syncBuiltinESMExports } from 'node:module';
import Fastify from 'fastify';
import { expect, onTestFinished, test, vi } from 'vitest';
import { listenOn } from '../../src/cli/listen.js';

test('every address of localhost leads to the one server, and closes with it', async () => {
  const addresses = ['127.0.0.1', '127.0.0.2'];
  const lookup = vi
    .spyOn(dns, 'lookup')
    .mockResolvedValue([...addresses, addresses[0]].map((address) => ({ address })));
  syncBuiltinESMExports();
  onTestFinished(() => (lookup.mockRestore(), syncBuiltinESMExports()));
  const app = Fastify({ forceCloseConnections: true }).get('/', () => 'hello');
  const reached = [];
  app.server.on('connection', ({ localAddress }) => reached.push(localAddress));
  await listenOn(app, 'localhost', 0);
  const urls = addresses.map((address) => `http://${address}:${app.server.address().port}`);
  for (const url of urls) expect(await (await fetch(url)).text()).toBe('hello');
  expect(reached).toEqual(addresses);
  await app.close();
  await expect(fetch(urls[1])).rejects.toThrow();
});
