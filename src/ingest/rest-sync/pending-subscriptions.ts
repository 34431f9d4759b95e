import type { TakeBatch } from '../../exchanges/adapter.js';

/** What one connection has yet to ask for. An addition and a removal of the same symbol cancel out. */
export class PendingSubscriptions {
  private readonly wanted = new Set<string>();
  private readonly toSubscribe = new Set<string>();
  private readonly toUnsubscribe = new Set<string>();

  get isEmpty(): boolean {
    return this.toSubscribe.size + this.toUnsubscribe.size === 0;
  }

  wants(symbol: string): boolean {
    return this.wanted.has(symbol);
  }

  add(symbol: string): void {
    if (this.wanted.has(symbol)) return;
    this.wanted.add(symbol);
    if (!this.toUnsubscribe.delete(symbol)) this.toSubscribe.add(symbol);
  }

  remove(symbol: string): void {
    if (this.wanted.delete(symbol) && !this.toSubscribe.delete(symbol)) this.toUnsubscribe.add(symbol);
  }

  /** Unsubscribes from the symbol, and subscribes to it again. */
  renew(symbol: string): void {
    if (!this.wanted.has(symbol) || this.toSubscribe.has(symbol)) return;
    this.toUnsubscribe.add(symbol);
    this.toSubscribe.add(symbol);
  }

  /** Removals go first, to make way under the stream limit. */
  readonly take: TakeBatch = (room, size) => {
    const op = this.toUnsubscribe.size > 0 ? 'unsubscribe' : 'subscribe';
    const queue = op === 'subscribe' ? this.toSubscribe : this.toUnsubscribe;
    const symbols: string[] = [];
    for (const symbol of queue) {
      if ((room -= size(symbol)) < 0 && symbols.length > 0) break;
      symbols.push(symbol);
      queue.delete(symbol);
    }
    return { op, symbols };
  };
}
