export interface Change {
  method: 'SUBSCRIBE' | 'UNSUBSCRIBE';
  symbols: string[];
}

/** How an exchange is asked for streams. Each message takes as much of `pending` as fits in it. */
export interface Dialect {
  opening(wsUrl: string, pending: PendingSubscriptions): { url: string; symbols: string[] };
  request(id: number, pending: PendingSubscriptions): Change & { text: string };
}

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

  /** As many symbols as fit in `room`, and at least one. Removals go first, to make way under the stream limit. */
  take(room: number, size: (symbol: string) => number): Change {
    const method = this.toUnsubscribe.size > 0 ? 'UNSUBSCRIBE' : 'SUBSCRIBE';
    const queue = method === 'SUBSCRIBE' ? this.toSubscribe : this.toUnsubscribe;
    const symbols: string[] = [];
    for (const symbol of queue) {
      if ((room -= size(symbol)) < 0 && symbols.length > 0) break;
      symbols.push(symbol);
      queue.delete(symbol);
    }
    return { method, symbols };
  }
}
