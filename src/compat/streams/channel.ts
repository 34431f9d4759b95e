import { textFrame } from '../../outputs/feed/frames.js';

/** How a client wants its events written. */
export interface Style {
  /** Each is wrapped with the name of its stream. */
  isCombined: boolean;
  inMicroseconds: boolean;
}

/** A client, as its streams see it. */
export interface Receiver {
  readonly style: Style;
  deliver(frame: Buffer): void;
  /** Closes its socket, which is the one sign that every Binance client heeds. Returns whether it was open. */
  startOver(reason: string): boolean;
}

const TIME = /"[ETOC]":\d{13}(?=[,}])/g;
const CANDLE_TIMES = /"k":\{"t":(?<open>\d{13}),"T":(?<close>\d{13})/;

/** One kind of event and those who get it, by the names that they know it under. Each frame is made once for all. */
export class Channel {
  private readonly byName = new Map<string, Set<Receiver>>();

  get isEmpty(): boolean {
    return this.byName.size === 0;
  }

  get receivers(): Receiver[] {
    return [...this.byName.values()].flatMap((receivers) => [...receivers]);
  }

  add(name: string, receiver: Receiver): void {
    this.byName.set(name, (this.byName.get(name) ?? new Set<Receiver>()).add(receiver));
  }

  remove(name: string, receiver: Receiver): void {
    const receivers = this.byName.get(name);
    if (receivers?.delete(receiver) && receivers.size === 0) this.byName.delete(name);
  }

  send(payload: string): void {
    for (const [name, receivers] of this.byName) {
      const frames: (Buffer | undefined)[] = [];
      for (const receiver of receivers) {
        const { style } = receiver;
        const index = Number(style.isCombined) + 2 * Number(style.inMicroseconds);
        receiver.deliver((frames[index] ??= frameOf(name, payload, style)));
      }
    }
  }
}

/** The name of a stream that is served needs no escaping. */
export function frameOf(name: string, payload: string, { isCombined, inMicroseconds }: Style): Buffer {
  const data = inMicroseconds
    ? payload.replace(CANDLE_TIMES, '"k":{"t":$<open>000,"T":$<close>999').replace(TIME, '$&000')
    : payload;
  return textFrame(isCombined ? `{"stream":"${name}","data":${data}}` : data);
}
