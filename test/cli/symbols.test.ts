import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startExchange, startGateway, startServer } from '../support/gateway.js';
import { MAIN, runDepthgate, spawnDepthgate, startDepthgate } from '../support/process.js';

const hasScript = String(spawnSync('script', ['--version']).stdout).includes('util-linux');
const DOWN = { restUrl: 'http://127.0.0.1:1', wsUrl: 'ws://127.0.0.1:1' };
const at = ({ restUrl, wsUrl }) => ['--rest-url', restUrl, '--ws-url', wsUrl];
const names = ({ lines }) => lines.map((line) => line.split('\t')[0]);

/** Answers every request with a listing of Binance's kind, or never. */
async function serveListing(symbols) {
  const server = createServer((_request, response) => symbols && response.end(JSON.stringify({ symbols })));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { ...DOWN, server, restUrl: `http://127.0.0.1:${server.address().port}` };
}

describe('depthgate symbols', () => {
  test('prints a sorted row for each symbol, in which no text of the exchange is a separator', async () => {
    const filters = [
      { filterType: 'PRICE_FILTER', tickSize: '0.01000000' },
      { filterType: 'LOT_SIZE', stepSize: '0.00010000' },
    ];
    const exchange = await serveListing([
      { symbol: 'ETHUSDT', status: 'TRADING', baseAsset: 'ETH', quoteAsset: 'USDT', filters },
      { symbol: 'BTCUSDT', status: 'BREAK', baseAsset: 'B\tT\n\x1b[2J' },
    ]);
    expect(await runDepthgate(['symbols', ...at(exchange)])).toEqual({
      code: 0,
      stderr: '',
      lines: [
        'BTCUSDT\tBREAK\t-\t-\tB_T__[2J\t-\t-\tBTCUSDT',
        'ETHUSDT\ttrading\t0.01\t0.0001\tETH\tUSDT\t-\tETHUSDT',
      ],
    });
  });

  test('takes a whole symbol or a part of one, and says when nothing matches', async () => {
    const listed = ['BTCUSDT', 'WBTCUSDT', 'ETHUSDT'].map((symbol) => ({ symbol, status: 'TRADING' }));
    const exchange = await serveListing(listed);
    const find = (pattern) => runDepthgate(['symbols', pattern, ...at(exchange)]);
    expect(names(await find('btc/usdt'))).toEqual(['BTCUSDT']);
    expect(names(await find('btc'))).toEqual(['BTCUSDT', 'WBTCUSDT']);
    expect(await find('(.*')).toMatchObject({
      code: 1,
      stderr: 'depthgate: None of the 3 symbols of spot matches "(.*"',
    });
  });

  test.skipIf(!hasScript)('is a table on a terminal', () => {
    const command = `exec '${process.execPath}' '${MAIN}' symbols --demo 'okx:BTC-USDT*' 2>/dev/null`;
    const lines = String(spawnSync('script', ['-qec', command, '/dev/null']).stdout).split('\r\n');
    const swap = lines.find((line) => line.startsWith('okx:BTCUSDTSWAP '));
    expect(lines[0]).toMatch(/^SYMBOL +STATUS +TICK +LOT /);
    expect(swap.slice(lines[0].indexOf('ON EXCHANGE'))).toBe('BTC-USDT-SWAP');
  });

  test('says once why the exchange cannot be reached', async () => {
    const { code, stderr } = await runDepthgate(['symbols', '--venue', 'kraken', ...at(DOWN)]);
    expect(code).toBe(1);
    expect(stderr).toMatch(
      /^depthgate: Cannot list the symbols of kraken: cannot reach 127.0.0.1:1 .*--demo$/,
    );
  });

  test('refuses an unknown venue, and what a shell makes of a bare star', async () => {
    expect(await runDepthgate(['symbols', '--demo', 'nyse:*'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('no venue "nyse"'),
    });
    expect((await runDepthgate(['symbols', '--demo', 'docs', 'src'])).stderr).toContain('in quotes');
  });
});

describe('a pattern in --symbols', () => {
  const booksOf = async (gateway) => (await gateway.json('/books')).books.map(({ symbol }) => symbol);

  test('gives live books, beside named ones and on other venues', async () => {
    const gateway = await startServer([
      ...['--demo', '--snapshot-depth', '100'],
      ...['--symbols', 'NEWUSDT,eth*/usdt,kraken:BTC/*D'],
    ]);
    expect(await booksOf(gateway)).toEqual(['NEWUSDT', 'ETHUSDT', 'kraken:BTCUSD']);
    await gateway.untilAllLive();
  });

  test('chooses among the well-known symbols of simulate', async () => {
    const { url } = await startDepthgate(['simulate', '--symbols', 'ETH*T,NEWUSDT']);
    const gateway = await startGateway({ restUrl: url, wsUrl: url.replace('http', 'ws') }, [
      '--symbols',
      '*',
    ]);
    expect(await booksOf(gateway)).toEqual(['ETHUSDT', 'NEWUSDT']);
  });

  test('ends the start with 1 if the exchange is down, and with 2 if it is too wide or on an edge', async () => {
    const start = (exchange, ...args) => runDepthgate([...at(exchange), '--port=0', '--symbols=*', ...args]);
    const ending = (code, text) => ({ code, stderr: expect.stringContaining(text) });
    expect(await start(DOWN)).toMatchObject(ending(1, 'Cannot list the symbols of spot: cannot reach'));
    expect(await start(await startExchange(), '--max-books=1')).toMatchObject(ending(2, 'comes to 2 books'));
    expect(await start(DOWN, '--role=edge', '--nats-url=127.0.0.1:1')).toMatchObject(
      ending(2, 'an edge reads no'),
    );
  });

  test('does not make a signal wait for the listing', async () => {
    const exchange = await serveListing(undefined);
    const gateway = spawnDepthgate([...at(exchange), '--port=0', '--symbols=*']);
    await once(exchange.server, 'request');
    gateway.child.kill();
    expect(await gateway.exited).toBe(0);
  });
});
