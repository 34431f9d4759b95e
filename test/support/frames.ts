import { showLevels } from './levels.js';

/** A decoded frame as plain values, which outlive the decoder's next call. */
export function showFrame(frame) {
  return frame.kind === 'diff'
    ? { ...frame, bids: showLevels(frame.bids), asks: showLevels(frame.asks) }
    : frame;
}
