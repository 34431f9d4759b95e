import { on } from 'node:events';
import { assertAgreement } from '../harness/agreement.js';
import { cpuDuring } from '../harness/child.js';
import { interleave } from '../harness/rounds.js';
import type { Suite } from '../harness/suite.js';
import type { TardisGateway } from '../peers/tardis-gateway.js';
import { textFrames } from '../sockets/frames.js';
import { fetchSides, get, type Server, startDepthgate, startPeer } from '../sockets/servers.js';
import { FullTraffic, isDiff } from '../traffic/full-traffic.js';

const BOOKS = 8;
const PACES = [
  { measure: 'CPU a frame, flat out', ms: 50_000, msAtOnce: Infinity },
  { measure: 'CPU a frame, 100 ms of traffic at a time', ms: 20_000, msAtOnce: 100 },
];

type Books = Map<string, FullTraffic>;

/** Each write ends with a diff, and the next waits for the line of that one. Returns CPU µs a frame. */
async function cpuPerFrame(
  { books, child, exchange }: Server<Books>,
  ms: number,
  msAtOnce: number,
): Promise<number> {
  const frames = [...books.values()].flatMap((book) => book.take(ms)).sort((a, b) => a.at - b.at);
  const writes: { bytes: Buffer; lines: number }[] = [];
  let start = 0;
  for (const [index, frame] of frames.entries()) {
    if (index < frames.length - 1 && (!isDiff(frame) || frame.at - frames[start].at < msAtOnce)) continue;
    const piece = frames.slice(start, (start = index + 1));
    writes.push({ bytes: textFrames(piece.map(({ text }) => text)), lines: piece.filter(isDiff).length });
  }
  const output = on(child.stdout, 'data');
  const micros = await cpuDuring(child, async () => {
    for (const { bytes, lines } of writes) {
      exchange.write(bytes);
      for (let left = lines; left > 0;) left -= String((await output.next()).value).split('\n').length - 1;
    }
  });
  await output.return?.();
  return micros / frames.length;
}

async function check(ours: Server<Books>, peer: Server<Books, TardisGateway>): Promise<void> {
  for (const [symbol, { expected }] of ours.books) {
    const read = async <T>(path: string): Promise<T> =>
      JSON.parse(await get(`${ours.url}/books/${symbol}/${path}`)) as T;
    const [trade] = (await read<{ trades: { id: string }[] }>('trades?limit=1')).trades;
    const { updateId } = await read<{ updateId: number }>('bbo');
    const { quoteId, tradeId } = expected;
    assertAgreement(`the last quote and trade of ${symbol}`, [
      ['the recording', [Math.max(quoteId, expected.updateId), tradeId]],
      [ours.name, [updateId, Number(trade.id)]],
    ]);
    assertAgreement(`the last trade of ${symbol}`, [
      ['the recording', tradeId],
      [peer.name, await peer.child.call('lastTradeId', symbol)],
    ]);
    assertAgreement(`the final book of ${symbol}`, [
      [peer.name, await peer.child.call('sides', symbol)],
      [ours.name, await fetchSides(ours, symbol)],
    ]);
  }
}

export const traffic: Suite = {
  title: 'Whole process, with quotes and trades',
  method:
    `${BOOKS} books play the recordings' diffs, quotes and trades over a socket. Both contenders keep the books, the ` +
    'newest quotes and the last 1000 trades, and print a line for each diff. The peer reads quotes and trades with the ' +
    'mappers of tardis-dev. CPU is user and system time of all threads. The final books, quotes and trades are checked.',
  async *run(context) {
    const newBooks = (): Books =>
      new Map(
        Array.from({ length: BOOKS }, (_, i) => {
          const symbol = `B${i}XUSDT`;
          return [symbol, new FullTraffic(context.recordings[i % context.recordings.length], symbol)];
        }),
      );
    const [ours, peer] = await Promise.all([
      startDepthgate(newBooks(), []),
      startPeer<Books, TardisGateway>('ws, JSON.parse, tardis-dev', 'tardis-gateway', newBooks()),
    ]);
    for (const { measure, ms, msAtOnce } of PACES) {
      const samples = await interleave(context, `traffic ${measure}`, [ours, peer], (server) =>
        cpuPerFrame(server, ms, msAtOnce),
      );
      await check(ours, peer);
      yield { measure, unit: 'µs', ours: samples[0], peer: peer.name, theirs: samples[1] };
    }
  },
};
