import type { Logger } from 'pino';
import type { Market } from '../../core/market/market.js';
import { isLocal } from '../../core/market/symbol.js';
import type { VenueName } from '../../exchanges/registry.js';
import type {
  ConnectionObserver,
  Purpose,
  TrafficObserver,
} from '../../ingest/transport/traffic-observer.js';
import type { Secrets } from '../../util/secrets.js';
import type { DayFile } from '../day-file.js';
import { FolderWriter, prepareFolder } from '../folder-writer.js';
import { dayText } from '../line-clock.js';
import { escapeBody, isPlain, type Kind, RAW_VERSION } from './format.js';

/** The memory that a waiting line takes besides its bytes. */
const LINE_OVERHEAD_BYTES = 200;

/** Writes all traffic of a run to one file, and between its lines each decision of the gateway that depends on timers. */
export class RawRecorder extends FolderWriter {
  protected readonly title = 'Raw recording';
  private file: DayFile | undefined;
  private connections = 0;

  private constructor(
    folder: string,
    private readonly secrets: Secrets,
    log: Logger,
  ) {
    super(folder, log);
  }

  /** Throws a `UsageError` if `folder` cannot take files. */
  static async create(folder: string, secrets: Secrets, log: Logger): Promise<RawRecorder> {
    await prepareFolder(folder, '--record-raw');
    return new RawRecorder(folder, secrets, log);
  }

  /** Unset until the first lines have been written. */
  get path(): string | undefined {
    return this.file?.path;
  }

  /** Call before the market gets its books. `venue` is that of names without a prefix. */
  follow(market: Market, venue: VenueName, release: string): void {
    const { clock } = this;
    clock.advance();
    // The file never gives way to the next day's, which would lack the snapshots.
    this.file = this.open(`raw_${dayText(clock.day)}`, Infinity);
    const simulated = market.provenance === 'simulated';
    this.add(Buffer.from(JSON.stringify({ depthgate: { version: RAW_VERSION, release, venue, simulated } })));
    market.listen('onAdded', ({ name }) => isLocal(name) || this.note('book', name));
    market.listen('onStatus', ({ name, problem }) => {
      if (!isLocal(name)) this.note('status', `${name} ${problem?.reason ?? 'live'}`, problem?.detail);
    });
    market.listen(
      'onTradeGap',
      ({ name, trades }) => isLocal(name) || this.note('gaps', `${name} ${trades.gaps}`),
    );
    this.start();
  }

  readonly observerOf = (venue: VenueName): TrafficObserver => ({
    onConnect: (url, purpose) => this.observeConnection(venue, url, purpose),
    onReply: (url, status, body) =>
      this.addTraffic('reply', `${venue} ${status} ${this.shown(url)}`, body, status === 200),
  });

  protected onStop(): void {
    if (this.file) this.file.isEnded = true;
  }

  private observeConnection(venue: VenueName, url: string, purpose: Purpose): ConnectionObserver {
    const id = String(++this.connections);
    this.note('open', `${id} ${venue} ${purpose}`, this.shown(new URL(url)));
    return {
      onSent: (text) => this.addTraffic('sent', id, Buffer.from(text)),
      onFrame: (bytes) => this.addTraffic('frame', id, bytes),
      onClose: (cause) => this.note('close', id, cause),
      onCopy: (name, exchangeSymbol) => {
        this.add(Buffer.from(`copy ${id} ${name} ${JSON.stringify(exchangeSymbol)}`));
        return {
          onServed: () => this.note('serve', `${id} ${name}`),
          onTradesTaken: (isUnbroken) =>
            this.note('trades', `${id} ${name} ${isUnbroken ? 'unbroken' : 'broken'}`),
        };
      },
    };
  }

  /** The query is the gateway's own, as no setting can add one. */
  private shown({ origin, pathname, search }: URL): string {
    return origin + this.secrets.hide(pathname) + search;
  }

  private note(kind: Kind, words: string, text?: string): void {
    const body = text === undefined ? '' : ` ${JSON.stringify(this.secrets.hide(text))}`;
    this.add(Buffer.from(`${kind} ${words}${body}`));
  }

  /** A short password could be a word or a number of market data, so that is searched only for long secrets. */
  private addTraffic(kind: Kind, words: string, body: Buffer, mayBeData: boolean = true): void {
    if (!this.isActive) return;
    const { secrets } = this;
    const head = `${kind} ${words} `;
    if (mayBeData && isPlain(body) && !secrets.areIn(body))
      this.add(Buffer.concat([Buffer.from(head), body]));
    else this.add(Buffer.from(head + escapeBody(body, (text) => secrets.hide(text))));
  }

  private add(line: Buffer): void {
    if (!this.file || !this.isActive) return;
    this.clock.advance();
    this.write(this.file, line, line.length + LINE_OVERHEAD_BYTES);
  }
}
