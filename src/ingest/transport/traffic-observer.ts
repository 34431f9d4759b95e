/** The frames of a connection for the listing are not meant for the adapter's reader. */
export type Purpose = 'books' | 'listing';

/** Sees one venue's traffic as it is on the wire. What it is given is valid only during the call. */
export interface TrafficObserver {
  /** A stream connection is being opened. */
  onConnect(url: string, purpose: Purpose): ConnectionObserver;
  /** A REST reply has been read, whatever its status. */
  onReply(url: URL, status: number, body: Buffer): void;
}

export interface ConnectionObserver {
  onSent(text: string): void;
  onFrame(bytes: Buffer): void;
  /** `cause` is unset if the gateway closed it with no fault. */
  onClose(cause: string | undefined): void;
  /** Where snapshots come on the stream, the connection keeps a copy of the book `name` from now on. */
  onCopy?(name: string, exchangeSymbol: string): CopyObserver | undefined;
}

/** Hears when one connection's copy of a book is chosen. That depends on timers, so no frame shows it. */
export interface CopyObserver {
  onServed(): void;
  /** The book's trades come from this copy. `isUnbroken` says that it began before their last source stopped. */
  onTradesTaken(isUnbroken: boolean): void;
}

/** Tells each of `observers` everything. At most one of them may observe copies. */
export function joinObservers(observers: TrafficObserver[]): TrafficObserver {
  if (observers.length === 1) return observers[0];
  return {
    onReply: (...reply) => observers.forEach((observer) => observer.onReply(...reply)),
    onConnect(url, purpose) {
      const all = observers.map((observer) => observer.onConnect(url, purpose));
      return {
        onSent: (text) => all.forEach((one) => one.onSent(text)),
        onFrame: (bytes) => all.forEach((one) => one.onFrame(bytes)),
        onClose: (cause) => all.forEach((one) => one.onClose(cause)),
        onCopy: (name, symbol) => all.map((one) => one.onCopy?.(name, symbol)).find(Boolean),
      };
    },
  };
}
