import type { Logger } from 'pino';
import type { VenueName } from '../exchanges/registry.js';
import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import { isLocal, splitName } from '../core/market/symbol.js';
import { BookRecorder, type LineSink } from './book-recorder.js';
import { FolderWriter, MAX_BACKLOG_BYTES, prepareFolder } from './folder-writer.js';

/** Each book adds room for its snapshot, since at midnight they all come at once. */
const BACKLOG_BYTES_PER_BOOK = 2 ** 20;

/** Writes the market's books to a folder, each to a file of its own. */
export class Recorder extends FolderWriter implements LineSink {
  protected readonly title = 'Recording';
  private readonly books = new Map<MarketBook, BookRecorder>();

  /** Throws a `UsageError` if `folder` cannot take files. */
  static async create(folder: string, log: Logger): Promise<Recorder> {
    await prepareFolder(folder, '--record');
    return new Recorder(folder, log);
  }

  /** Records each book that is added from now on. `venue` is that of names without a prefix. */
  follow(market: Market, venue: VenueName): void {
    market.listen('onAdded', (entry) => {
      if (!this.isActive) return;
      const { name } = entry;
      const simulated = market.provenance === 'simulated';
      // The matching engine has no wire of its own, so its markets are written as spot's are.
      const own = isLocal(name) ? 'spot' : ((splitName(name).prefix ?? venue) as VenueName);
      const label = {
        name,
        venue: own,
        simulated: simulated && !isLocal(name),
        // They are known only once the listing has been read.
        get twins(): readonly string[] | undefined {
          return market.twins.of(name);
        },
      };
      const recorder = new BookRecorder(label, this);
      this.books.set(entry, recorder);
      entry.taps = [...entry.taps, recorder];
    });
    market.listen('onRemoved', (entry) => {
      this.books.get(entry)?.discarded('removed');
      this.release(entry);
    });
    this.start();
  }

  protected override get maxBacklog(): number {
    return MAX_BACKLOG_BYTES + this.books.size * BACKLOG_BYTES_PER_BOOK;
  }

  /** A quiet book has no diff to tell it that the day is over. */
  protected override beforeFlush(): void {
    for (const book of this.books.values()) book.turnDay();
  }

  protected onStop(): void {
    for (const entry of this.books.keys()) this.release(entry);
  }

  private release(entry: MarketBook): void {
    const recorder = this.books.get(entry);
    recorder?.endFile();
    this.books.delete(entry);
    entry.taps = entry.taps.filter((tap) => tap !== recorder);
  }
}
