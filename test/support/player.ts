import { pino } from 'pino';
import { Market } from '../../src/core/market/market.js';
import { Player } from '../../src/recording/player.js';
import { inspectRecordings } from '../../src/recording/recording.js';

/** Plays recordings in this process. Returns the top and the progress at each update, and the warnings. */
export async function play(paths, speed = Infinity, { market = new Market(), venue = 'spot' } = {}) {
  const tops = [];
  const progress = [];
  market.listen('onUpdate', ({ name }, { bestBid, bestAsk, updateId, time }) => {
    const [bid, bidQty] = bestBid.toText()[0] ?? [];
    const [ask, askQty] = bestAsk.toText()[0] ?? [];
    tops.push({ symbol: name, bid, bidQty, ask, askQty, updateId, ts: time });
    progress.push(player.progress);
  });
  const warnings = [];
  const log = pino({}, { write: (line) => warnings.push(JSON.parse(line).msg) });
  const options = {
    decoder: 'scan',
    keepsFrames: true,
    venue,
    speed,
    backpressure: () => undefined,
    log,
  };
  const player = new Player(
    market,
    await inspectRecordings(paths, (message) => log.warn(message), venue),
    options,
  );
  await player.play(new AbortController().signal);
  return { tops, bids: tops.map(({ bid }) => Number(bid)), warnings, market, progress };
}
