import { expect, test } from 'vitest';
import { startExchange, startGateway } from '../support/gateway.js';
import { forbidImports, runDepthgate } from '../support/process.js';

test('without --compat, none of it is loaded', async () => {
  const nodeArgs = forbidImports(/\/compat\/|^lru-cache/);
  const [off, on] = await Promise.all([
    startGateway(await startExchange(), [], { nodeArgs }),
    runDepthgate(['--demo', '--compat', '--port', '0'], { nodeArgs }),
  ]);
  expect((await off.request('/compat/spot/api/v3/ping')).status).toBe(404);
  expect(on.stderr).toContain('Loaded ../compat/compat.js');
});
