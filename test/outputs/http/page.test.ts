import { expect, test } from 'vitest';
import { startApp } from '../../support/app.js';

test('the page and its files need no key, and nothing else of the build is served', async () => {
  const app = await startApp({ apiKeys: ['key'] });
  const page = await app.request('/');
  expect([page.status, page.headers.get('content-type')]).toEqual([200, 'text/html; charset=utf-8']);
  expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);

  const status = async (path) => (await app.request(`/assets/${path}`)).status;
  for (const path of ['viewers/web/main.js', 'viewers/web/style.css', 'client/index.js'])
    expect(await status(path), path).toBe(200);
  for (const path of [
    'viewers/web/none.js',
    'cli/main.js',
    'viewers/web/..%2F..%2Fcli%2Fmain.js',
    'client/index.d.ts',
    '',
  ]) {
    expect(await status(path), path).toBe(404);
  }
});
