export interface ConnectOptions {
  /** One of the gateway's `--api-keys`. */
  key?: string | undefined;
  /**
   * How long the gateway may stay silent, though asked for a sign of life, before it counts as gone, and how long a
   * query may take. Default 5000.
   */
  timeoutMs?: number | undefined;
  /**
   * How far this client may trail the gateway. Past it, each live book is `syncing` with the reason `lagging` until
   * the link has caught up. Default 3000. 0 turns the check off.
   */
  maxLagMs?: number | undefined;
  /** Hears of each failed connection, refused subscription and failed check. For your logs: the client carries on by itself. */
  onError?: ((error: Error) => void) | undefined;
}
