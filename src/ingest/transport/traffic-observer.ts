/** Sees one venue's traffic as it is on the wire. What it is given is valid only during the call. */
export interface TrafficObserver {
  /** A stream connection is being opened. */
  onConnect(url: string): ConnectionObserver;
  /** A REST reply has been read, whatever its status. */
  onReply(url: URL, status: number, text: string): void;
}

export interface ConnectionObserver {
  onSent(text: string): void;
  onFrame(bytes: Buffer): void;
  /** `cause` is unset if the gateway closed it with no fault. */
  onClose(cause: string | undefined): void;
}
