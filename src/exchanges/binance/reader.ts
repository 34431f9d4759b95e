import type { Trade } from '../../core/market/trades.js';
import type { ReaderOptions } from '../adapter.js';
import type { EventSink, Reader } from '../events.js';
import { DECODERS } from './wire/decoders.js';
import { type Frame, isBookFrame } from './wire/frame.js';

export function binanceReader(sink: EventSink<Trade>, { decoder, keepsFrames }: ReaderOptions): Reader {
  const decode = DECODERS[decoder];
  return (bytes, start, end): undefined => {
    const frame = decode(bytes, start, end);
    deliver(sink, keepsFrames && isBookFrame(frame) ? { ...frame, raw: bytes.subarray(start, end) } : frame);
  };
}

function deliver(sink: EventSink<Trade>, frame: Frame): void {
  if (frame.kind === 'diff') sink.onBook(frame);
  else if (frame.kind === 'quote') sink.onQuote?.(frame);
  else if (frame.kind === 'trade') sink.onTrade?.(frame.symbol, frame);
  else if (frame.kind === 'unreadable')
    sink.onUnreadable?.(frame.symbol, frame.symbol === undefined ? frame.stream : 'depth');
  else if (frame.kind === 'shutdown') sink.onShutdownNotice?.();
  else if (frame.kind !== 'reply') sink.onUnknown?.();
  else if (frame.error !== undefined) sink.onRefusal?.(undefined, frame.error);
  else if (frame.id !== undefined) sink.onAcknowledgement?.(frame.id);
}
