import { describe, expect, onTestFinished, test } from 'vitest';
import { ladder, startApp } from '../support/app.js';
import { startServer } from '../support/gateway.js';
import { openPage } from './support/browser.js';

/** Opens the page, and fails the test on an error, a breach of the content security policy or an outside request. */
async function visit({ url }, path = '/', options) {
  const { page, errors } = await openPage(options);
  await page.exposeFunction('reportViolation', (text) => errors.push(text));
  await page.addInitScript(() =>
    addEventListener('securitypolicyviolation', (event) =>
      globalThis.reportViolation(event.violatedDirective),
    ),
  );
  const checkHost = (request) =>
    new URL(request.url()).host === new URL(url).host || errors.push(request.url());
  page.on('request', checkHost).on('websocket', checkHost);
  onTestFinished(() => expect(errors).toEqual([]));
  await page.goto(url + path);

  const text = (selector) => page.locator(selector).textContent();
  const rows = (side) =>
    page.$$eval(`#${side} tr`, (lines) =>
      lines
        .map(({ cells }) =>
          [...cells]
            .map((cell) => cell.textContent)
            .join(' ')
            .trim(),
        )
        .filter(Boolean),
    );
  return { page, text, rows, until: (selector) => expect.poll(() => text(selector)) };
}

async function startReplay(options) {
  const app = await startApp(options);
  app.market.provenance = 'replay';
  return app;
}

describe('the web page', () => {
  test('shows the demo as simulated and moving, on a phone too, and drops its prices with the gateway', async () => {
    const gateway = await startServer(['--demo']);
    const { page, text, rows, until } = await visit(gateway, '/', { viewport: { width: 360, height: 740 } });
    await until('#status').toBe('Live');
    expect(await text('#source')).toContain('Simulated data');
    await until('#trades').toMatch(/(buy|sell)\d\d,\d{3}/);
    await until('#chart').toMatch(/horizon \d.*horizon \d/);
    await expect.poll(() => page.locator('#chart .horizon').count()).toBe(2);

    const places = () =>
      page.$$eval('#touch, #bids tr:first-child td', (all) =>
        all.map((one) => [one.offsetLeft, one.offsetTop]),
      );
    const before = await places();
    await expect.poll(() => rows('bids')).not.toEqual(await rows('bids'));
    expect(await places()).toEqual(before);
    expect(await page.$eval('html', (html) => html.scrollWidth)).toBe(360);

    const background = () => page.$eval('body', (body) => globalThis.getComputedStyle(body).backgroundColor);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);

    gateway.child.kill('SIGKILL');
    await until('#status').toBe('Disconnected');
    expect([await rows('bids'), await text('#mid'), await text('#chart')]).toEqual([
      [],
      '–',
      'No depth to show',
    ]);
    await until('#books').not.toContain('live');
  });

  test('follows a book through an update, grouping and a gap, with commands that work', async () => {
    const app = await startReplay();
    app.goLive('BTCUSDT', { bids: ladder(100, -1, 13), asks: ladder(101, 1, 12), cutOff: true });
    const { page, text, rows, until } = await visit(app);
    await until('#mid').toBe('100.5');
    expect(await text('#source')).toContain('Replayed data');

    app.update('BTCUSDT', { bids: [['100', '0.25']] });
    await expect.poll(async () => (await rows('bids'))[0]).toBe('100 0.25 0.25');
    await page.selectOption('#group', '10');
    await expect.poll(() => rows('bids')).toEqual(['100 0.25 0.25', '90 10.00 10.25', '80 ≥2.00 ≥12.25']);
    expect(await rows('asks')).toEqual(['120 ≥2.00 ≥12.00', '110 10.00 10.00']);

    const quotedPath = async (selector) => /'\w+:\/\/[^/]+(.+)'/.exec(await text(selector))[1];
    expect((await app.json(await quotedPath('#curl'))).bids[1]).toEqual(['90', '10']);
    const feed = await app.feed((await quotedPath('#websocket')).replace('/ws', ''));
    await feed.next({ type: 'snapshot', symbol: 'BTCUSDT' });

    const setHidden = (value) =>
      page.$eval(
        'html',
        ({ ownerDocument }, value) => {
          Object.defineProperty(ownerDocument, 'hidden', { value, configurable: true });
          ownerDocument.dispatchEvent(new Event('visibilitychange'));
        },
        value,
      );
    await setHidden(true);
    expect(await rows('bids')).toEqual([]);
    await setHidden(false);
    await until('#mid').toBe('100.5');

    app.goDown('BTCUSDT', 'gap');
    await until('#status').toBe('Syncing: gap');
    expect([await rows('bids'), await rows('asks'), await text('#spread')]).toEqual([[], [], '–']);
    app.goLive('BTCUSDT', { bids: [['102', '1']], asks: [['101', '1']] });
    await until('#bps').toBe('crossed');
    // This book is known whole.
    await expect.poll(() => rows('bids')).toEqual(['100 1.00 1.00']);
  });

  test('calls a quiet book live, and writes names and details as text', async () => {
    const name = `<IMG SRC=X>'`;
    const app = await startApp({ symbols: [name, 'ETHUSDT'] });
    app.goDown('ETHUSDT', 'not-trading', '<i>halted</i>');
    const { page, text, until } = await visit(app);
    await until('#status').toBe('Live');
    expect([await text('#symbol'), await text('#source')]).toEqual([name, '']);
    expect(await text('#curl')).toContain('/books/%3CIMG%20SRC%3DX%3E%27/depth');

    await page.getByRole('link', { name: 'ETHUSDT not-trading' }).click();
    await until('#explanation').toContain('<i>halted</i>');
    expect(await page.locator('#desk :is(img, i)').count()).toBe(0);
  });

  test('shows the best of a pair across exchanges, from its live books alone', async () => {
    const [swap, odd] = ['okx:BTCUSDTSWAP', 'kraken:<I>XBT'];
    const app = await startApp({ symbols: ['BTCUSDT', swap, odd, 'ETHUSDT'] });
    for (const symbol of ['BTCUSDT', swap]) app.list(symbol, 'BTC/USDT');
    app.list(odd, 'BTC/USDT', { venue: '<i>venue</i>' });
    app.update(swap, { bids: [['100.25', '1']] });
    app.update(odd, { asks: [['100.5', '1']] });
    const { page, until } = await visit(app, '/#book=okx:BTC-USDT-SWAP', {
      viewport: { width: 360, height: 740 },
    });
    await until('#symbol').toBe(swap);
    await until('#best .bids').toMatch(/100\.25\s+OKX okx:BTCUSDTSWAP/);
    await until('#best .asks').toMatch(/100\.50\s+<i>venue<\/i> kraken:<I>XBT/);
    expect(await page.locator('#desk i').count()).toBe(0);
    expect(await page.$eval('html', (html) => html.scrollWidth)).toBe(360);

    await until('#best-count').toBe('3 of 3 books');
    app.update(swap, { bids: [['100.75', '1']] });
    await until('#best-count').toBe('crossed · 3 of 3 books');

    app.goDown(swap, 'gap');
    await until('#best-left-out').toBe('Left out: okx:BTCUSDTSWAP (gap)');
    await until('#best .bids').toMatch(/100\.0\s+Binance BTCUSDT/);
    await page.locator('#best-bid-book').click();
    await until('#symbol').toBe('BTCUSDT');
    await page.getByRole('link', { name: 'ETHUSDT live' }).click();
    await expect.poll(() => page.locator('#best').isVisible()).toBe(false);
  });

  test('asks for the API key, keeps it over a reload, and never shows it', async () => {
    const app = await startReplay({ apiKeys: ['s3cret'] });
    const { page, text, until } = await visit(app, '/?key=wrong');
    await until('#refusal').toBe('The gateway refused that key.');
    await page.keyboard.type('s3cret\n');
    await until('#mid').toBe('100.5');
    await page.reload();
    await until('#chart').toContain('all bids known');
    expect(await text('#curl')).toContain('Bearer $DEPTHGATE_KEY');
    expect(await page.content()).not.toContain('s3cret');
    expect(page.url()).toBe(`${app.url}/`);
  });

  test('takes any spelling in its address, and fills a grouped ladder out to the horizon', async () => {
    const app = await startReplay();
    app.goLive('ETHUSDT', { bids: ladder(9999, -1, 3100), asks: ladder(10_001, 1, 3000), cutOff: true });
    const { rows, until } = await visit(app, '/#book=eth-usdt&group=500');
    await until('#books [aria-current=true] b').toBe('ETHUSDT');
    await until('#symbol').toBe('ETHUSDT');
    await until('#pace').toBe('every second');
    expect((await rows('bids')).slice(-2)).toEqual(['7,000 500 3,000', '6,500 ≥100 ≥3,100']);
    expect((await rows('asks'))[0]).toBe('13,000 500 3,000');
  });

  test('hands a name that its filter does not know to the gateway, and scrolls only the list', async () => {
    const coins = Array.from({ length: 50 }, (_, i) => `COIN${i}USDT`);
    const { page, until } = await visit(await startReplay({ symbols: [...coins, 'usdm:BTCUSDT'] }));
    await until('#status').toBe('Live');
    await page.keyboard.type('/BTC/USDT:USDT\n');
    await until('#books [aria-current=true] b').toBe('usdm:BTCUSDT');
    expect(await page.$eval('html', (html) => html.scrollTop)).toBe(0);
    await page.keyboard.type('solusdt\n');
    await until('#explanation').toMatch(/^No book named "solusdt".*replay its recording/);
  });

  test('lists all of 206 books on a phone, and makes way for the one that is chosen', async () => {
    const app = await startReplay({ symbols: Array.from({ length: 206 }, (_, i) => `COIN${i}USDT`) });
    const { page, until } = await visit(app, '/', { viewport: { width: 360, height: 740 } });
    const top = async (selector) => (await page.locator(selector).boundingBox()).y;
    await until('#status').toBe('Live');
    expect(await top('#bids tr:last-child')).toBeLessThan(740);
    const ladderTop = await top('#ladder');
    await page.getByRole('button', { name: 'Expand' }).click();
    expect(await top('#books a:nth-child(20)')).toSatisfy((y) => y > ladderTop && y < 740);
    expect(await page.$eval('html', (html) => html.scrollWidth)).toBe(360);

    await page.getByRole('link', { name: 'COIN205USDT' }).click();
    await until('#symbol').toBe('COIN205USDT');
    expect(await top('#ladder')).toBe(ladderTop);
  });

  test('finds one of 1500 books by keyboard, and notices books that come and go', async () => {
    const app = await startReplay({ symbols: Array.from({ length: 1500 }, (_, i) => `COIN${i}USDT`) });
    const { page, until } = await visit(app);
    await until('#count').toBe('1500 of 1500 live');
    await page.keyboard.type('/coin149');
    for (const key of ['ArrowDown', 'ArrowDown', 'Enter']) await page.keyboard.press(key);
    await until('#symbol').toBe('COIN1490USDT');
    await until('#mid').toBe('100.5');

    app.market.remove(app.market.find('COIN1490USDT'));
    await until('#status').toBe('Unavailable: removed');
    app.market.add('usdm:COIN149USDT');
    await until('#books').toContain('usdm:COIN149USDTstarting');
  });
});
