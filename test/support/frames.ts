import { showLevels } from './levels.js';

/** A decoded frame as plain values, which outlive the decoder's next call. */
export function showFrame(frame) {
  if (frame.kind === 'quote')
    return { ...frame, bestBid: showLevels(frame.bestBid), bestAsk: showLevels(frame.bestAsk) };
  if (frame.kind === 'trade') return { ...frame, level: showLevels(frame.level) };
  if (frame.kind !== 'diff') return frame;
  const { kind, symbol, firstId, lastId, previousId, time, transactionTime } = frame;
  const ids = { firstId, lastId, previousId };
  return {
    kind,
    symbol,
    ...ids,
    time,
    transactionTime,
    bids: showLevels(frame.bids),
    asks: showLevels(frame.asks),
  };
}
