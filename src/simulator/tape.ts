import type { Instrument } from './instruments.js';
import type { Taking } from './true-book.js';
import { trimmed } from './units.js';

export interface Trade extends Taking {
  id: number;
  time: number;
  /** How many fills it sums, each of which uses up an id. Its own is the last. */
  fills: number;
  /** On futures, some frames use up an id and are no trades. */
  kind: 'MARKET' | 'NA' | 'INSURANCE_FUND';
}

/** A trade as the gateway's API writes it. */
export interface TrueTrade {
  id: string;
  price: string;
  qty: string;
  side: 'buy' | 'sell';
  ts: number;
}

/** How a venue numbers its trades. */
export interface TradeIds {
  hasOddFrames?: boolean;
  sumsFills?: boolean;
  /** An id as the venue writes it, if not as a number. It ends in the number's ten digits. */
  label?: (id: number) => string;
}

export const FIRST_ID = 5_000_000_000;
const LEAST_KEPT = 2000;
const IDS_PER_ODD_FRAME = 40;
const IDS_PER_SUM = 10;

/** Numbers one market's trades, and remembers the latest. */
export class Tape {
  lastId = FIRST_ID - 1;
  private readonly kept: Trade[] = [];
  private readonly size: number;

  constructor(
    history: number,
    private readonly instrument: Instrument,
    private readonly ids: TradeIds,
  ) {
    this.size = Math.max(history, LEAST_KEPT);
  }

  record(takings: Taking[], time: number): Trade[] {
    return takings.flatMap((taking) => {
      const odd =
        this.ids.hasOddFrames && (this.lastId + 1) % IDS_PER_ODD_FRAME === 0
          ? [this.oddFrame(taking, time)]
          : [];
      const fills = this.ids.sumsFills && this.lastId % IDS_PER_SUM === 0 ? 3 : 1;
      return [...odd, this.add({ ...taking, time, kind: 'MARKET' }, fills)];
    });
  }

  /** As many as are remembered. */
  from(id: number, count: number): Trade[] {
    return Array.from({ length: count }, (_, i) => this.find(id + i)).filter((trade) => trade !== undefined);
  }

  /** The last few, oldest first. */
  latest(count: number): Trade[] {
    return this.from(this.lastId - count + 1, count);
  }

  /** Rises by one with each trade, where ids also count the frames that are none. */
  rankOf(id: number): number {
    return this.ids.hasOddFrames ? id - Math.floor(id / IDS_PER_ODD_FRAME) : id;
  }

  labelOf(id: number): string {
    return this.ids.label?.(id) ?? String(id);
  }

  truthOf(id: number): TrueTrade | undefined {
    const trade = this.find(id);
    if (trade?.kind !== 'MARKET') return undefined;
    const { price, quantity, isBuy, time } = trade;
    return {
      id: this.labelOf(id),
      price: this.instrument.prices.trimmed(price),
      qty: trimmed(quantity),
      side: isBuy ? 'buy' : 'sell',
      ts: time,
    };
  }

  private find(id: number): Trade | undefined {
    const trade = id >= FIRST_ID ? this.kept.at((id - FIRST_ID) % this.size) : undefined;
    return trade?.id === id ? trade : undefined;
  }

  private oddFrame(taking: Taking, time: number): Trade {
    const isBlank = (this.lastId + 1) % (2 * IDS_PER_ODD_FRAME) === 0;
    return this.add(
      isBlank
        ? { ...taking, price: 0n, quantity: 0n, time, kind: 'NA' }
        : { ...taking, time, kind: 'INSURANCE_FUND' },
    );
  }

  private add(trade: Omit<Trade, 'id' | 'fills'>, fills = 1): Trade {
    const id = (this.lastId += fills);
    return (this.kept[(id - FIRST_ID) % this.size] = { ...trade, id, fills });
  }
}
