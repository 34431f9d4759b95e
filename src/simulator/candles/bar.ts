import { dollarsPerContract, type Instrument } from '../instruments.js';
import type { Level } from '../ladder.js';
import type { Trade } from '../tape.js';
import { toUnits } from '../units.js';

/** The sum of some trades. */
export interface Bar {
  open: bigint;
  high: bigint;
  low: bigint;
  close: bigint;
  volume: bigint;
  value: bigint;
  boughtVolume: bigint;
  boughtValue: bigint;
  trades: number;
  /** -1 without trades. */
  firstId: number;
  lastId: number;
}

const ONE = toUnits('1');

/** In the quote asset, or for an inverse contract in the base asset. */
export function valueOf(instrument: Instrument, { price, quantity }: Level): bigint {
  return instrument.contract === 'PERP'
    ? (quantity * BigInt(dollarsPerContract(instrument)) * ONE) / price
    : (price * quantity) / ONE;
}

export function flatBar(price: bigint): Bar {
  return {
    open: price,
    high: price,
    low: price,
    close: price,
    volume: 0n,
    value: 0n,
    boughtVolume: 0n,
    boughtValue: 0n,
    trades: 0,
    firstId: -1,
    lastId: -1,
  };
}

export function barOf(instrument: Instrument, trade: Trade): Bar {
  const bar = flatBar(trade.price);
  bar.volume = trade.quantity;
  bar.value = valueOf(instrument, trade);
  bar.trades = 1;
  bar.firstId = bar.lastId = trade.id;
  if (trade.isBuy) [bar.boughtVolume, bar.boughtValue] = [bar.volume, bar.value];
  return bar;
}

export function joinBars(earlier: Bar | undefined, later: Bar): Bar {
  if (!earlier?.trades) return later;
  if (!later.trades) return earlier;
  return {
    open: earlier.open,
    high: later.high > earlier.high ? later.high : earlier.high,
    low: later.low < earlier.low ? later.low : earlier.low,
    close: later.close,
    volume: earlier.volume + later.volume,
    value: earlier.value + later.value,
    boughtVolume: earlier.boughtVolume + later.boughtVolume,
    boughtValue: earlier.boughtValue + later.boughtValue,
    trades: earlier.trades + later.trades,
    firstId: earlier.firstId,
    lastId: later.lastId,
  };
}
