/**
 * The gateway's settings of the same names, with the same defaults. Times are in seconds. No `DEPTHGATE_` variable
 * and no file is read.
 */
export interface Settings {
  /** The books to keep, such as `BTCUSDT`, `okx:BTC-USDT` or `*USDT`. Default BTCUSDT and ETHUSDT. */
  symbols?: string | readonly string[] | undefined;
  /** The venue of names without a prefix, such as `usdm`, `okx` or `kraken`. Default `spot`, which is Binance's. */
  venue?: string | undefined;
  /** Follows a simulated exchange in this process, in place of any real one. */
  demo?: boolean | undefined;
  /** Of the simulated market. */
  seed?: number | undefined;
  /** The most books that patterns may bring. Default 5000. */
  maxBooks?: number | undefined;
  /** The addresses of `venue`, without the API path. */
  restUrl?: string | undefined;
  wsUrl?: string | undefined;
  /** The same for any venue, by its name. */
  venues?: Readonly<Record<string, Pick<Settings, 'restUrl' | 'wsUrl'>>> | undefined;
  /** What to take from the exchange. `depth` is always on. Default all. */
  streams?: readonly ('depth' | 'bbo' | 'trades')[] | undefined;
  /** Connections that carry each stream at once. Default 1. */
  lines?: 1 | 2 | undefined;
  /** Of Binance's diffs. Default `100ms`. */
  updateSpeed?: '100ms' | '250ms' | '500ms' | '1000ms' | undefined;
  /** The deepest snapshot to ask for. Default the venue's deepest. */
  snapshotDepth?: number | undefined;
  /** How far a live book may trail the exchange. Default 3. 0 is no limit. */
  maxLag?: number | undefined;
  /** The time between audits of a book. Default 600. 0 is never. */
  auditInterval?: number | undefined;
  /** Logs JSON lines to stderr from this level up. Default `silent`. */
  logLevel?: 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal' | 'silent' | undefined;
  /** Hears of each refused subscription, as a client's does. */
  onError?: ((error: Error) => void) | undefined;
}
