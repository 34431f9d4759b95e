// A book with more than 8 places, from the wire to each output.
import { expect, test } from 'vitest';
import { startClient } from '../client/harness.js';
import { makeEdge, makeIngest, served } from '../cluster/harness.js';
import { runDepthgate } from '../support/process.js';
import { filesIn } from '../support/recorder.js';
import { scratchFile } from '../support/scratch.js';
import { startScriptedBook } from '../support/scripted-book.js';

const WIDEST = '99999999999999.9999999999999999';
const BIDS = [
  ['0.0000000004321', '1000000'],
  ['0.000000000432', '0.0000000000000001'],
  ['0.0000000004', WIDEST],
];
const ASKS = [
  ['0.0000000004322', '2000000'],
  ['0.0000000004325001', '5000000'],
  ['0.00000001', '1'],
];

test.each(['scan', 'json'])(
  'it is exact in REST, the client and a replay, with --decoder %s',
  async (decoder) => {
    const folder = scratchFile('data');
    const args = ['--decoder', decoder, '--record', folder];
    const { gateway, sendDiff } = await startScriptedBook({ bids: [], asks: [ASKS[2]], args });
    const { follow, errors } = startClient(gateway.url);
    const client = follow('BTCUSDT', {});
    await client.until({ status: 'live' });

    sendDiff({ bids: [...BIDS, ['0.0000000004321001', '1']], asks: ASKS });
    const sent = sendDiff({ bids: [['0.00000000043210010', '0.0000000000000000']] });
    await client.until({ bids: BIDS, asks: ASKS, ...sent });
    expect(errors).toEqual([]);

    const ask = (query) => gateway.json(`/books/BTCUSDT/${query}`);
    expect(await ask('top')).toMatchObject({ spread: '0.0000000000001', mid: '0.00000000043215' });
    expect(await ask('depth')).toMatchObject({ bids: BIDS, asks: ASKS });
    expect(await ask('depth?group=0.000000000001&limit=1')).toMatchObject({
      bids: [['0.000000000432', '1000000.0000000000000001']],
      asks: [['0.000000000433', '7000000']],
    });
    expect(await ask('quote?side=buy&qty=3000000')).toMatchObject({
      notional: '0.0012969001',
      avgPrice: '0.00000000043230003334',
      worstPrice: '0.0000000004325001',
    });

    gateway.child.kill('SIGTERM');
    await gateway.exited;
    expect(gateway.lines.at(-1)).toBe(
      `{"symbol":"BTCUSDT","ask":0.0000000004322,"bid":0.0000000004321,"ts":${sent.ts}}`,
    );
    const replay = await runDepthgate(['replay', ...filesIn(folder), '--speed', 'max', '--port', '0']);
    expect(replay).toMatchObject({ code: 0, lines: gateway.lines });
  },
);

test("it is exact in an ingest's messages, whose parts still fit", () => {
  const maxPayload = 1000;
  const [ingest, edge] = [makeIngest('a', { maxPayload }), makeEdge()];
  const far = Array.from({ length: 30 }, (_, i) => [`${10 ** 13 + i}.0000000000000001`, WIDEST]);
  ingest.snapshot(1, { bids: BIDS, asks: [...ASKS, ...far], depth: 3 + far.length });
  ingest.diff(2, 2, { bids: [['0.0000000004321001', '0.000000001']] });
  ingest.answer();
  ingest.diff(3, 3, { asks: [['0.0000000004322', '0']] });
  expect(ingest.sent.filter((message) => message.length > maxPayload)).toEqual([]);
  edge.wait(100, ingest);

  expect(served(edge)).toEqual(served(ingest));
  expect(served(edge)).toMatchObject({
    updateId: 3,
    horizon: { bid: null, ask: '10000000000029.0000000000000001' },
    bids: expect.stringMatching(/^0.0000000004321001:0.000000001 0.0000000004321:1000000 /),
  });
});
