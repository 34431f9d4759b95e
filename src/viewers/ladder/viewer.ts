import type { QueryError } from '../../client/query-error.js';
import type { Book, Client, ListedBook, NotLive, Subscription } from '../../client/types.js';
import type { Provenance } from '../../core/market/provenance.js';
import { FarGroups } from './far-groups.js';
import { type Ladder, LadderLayout, type LadderOptions, outrunsView, VIEW_DEPTH } from './ladder.js';
import { booksOfPair, type PairBest, PairTops } from './pair-tops.js';
import { type Address, ask, isRefusal } from './rest.js';
import { Tape } from './tape.js';
import { explain, OWN_LINK_IS_LATE } from './words.js';

const LIST_INTERVAL_MS = 2000;
const BEAT_MS = 500;
/** A beat that is this late means that the machine slept, or the process was stopped. */
const ASLEEP_MS = 5000;
const CONNECTING = { status: 'offline', reason: 'connecting' } as const;

/** What to show for a book. There are prices only in `book`. */
export interface Sight {
  tone: 'live' | NotLive['status'];
  label: string;
  book?: Book;
  explanation?: string;
}

/** What the page and `depthgate watch` know of a gateway: its books, and the state of the one on screen. */
export class Viewer {
  /** The book on screen, as it was asked for. */
  asked: string | undefined;
  /** The gateway's name for it, once that is known. */
  symbol: string | undefined;
  layout = new LadderLayout();
  books: readonly ListedBook[] = [];
  tape: Tape | undefined;
  /** Unknown after each lost connection, as the gateway may have been restarted with other settings. */
  source: Provenance | undefined;
  /** Why `books` is out of date. */
  failure: QueryError | undefined;
  private state: Book | Omit<NotLive, 'symbol'> = CONNECTING;
  private far: FarGroups | undefined;
  private tops: PairTops | undefined;
  private client: Client | undefined;
  private subscription: Subscription | undefined;
  private beatAt = Date.now();
  private listings = 0;
  private listTimer: ReturnType<typeof setTimeout> | undefined;
  private readonly beatTimer = setInterval(() => this.beat(), BEAT_MS);

  constructor(
    readonly address: Address,
    private readonly connect: (url: string, options: Pick<Address, 'key'>) => Client,
    private readonly onChange: () => void,
  ) {
    void this.list();
  }

  get sight(): Sight {
    const { state } = this;
    if (state.status !== 'live') return this.whyNoPrice(state);
    if (!this.mayShowPrices) return this.whyNoPrice(CONNECTING);
    return { tone: 'live', label: 'Live', book: state };
  }

  follow(name: string): void {
    if (name !== this.symbol) this.layout = new LadderLayout();
    this.asked = this.symbol = name;
    this.subscribe();
    if (this.source) void this.learnName();
  }

  /** Lays out the book of `sight`. A group that has outrun the feed once stays with REST, so that rows hold still. */
  ladder(book: Book, options: LadderOptions): Ladder {
    const { group, rows } = options;
    if (this.far?.group !== group) this.far = undefined;
    if (!this.far && group && outrunsView(book, options))
      this.far = new FarGroups(this.address, book.symbol, group, this.onChange);
    return this.layout.build(book, { ...options, far: this.far?.read(rows) });
  }

  /** The best prices of the pair on screen, if it has several books. They are followed from the first call on. */
  bestOfPair(): PairBest | undefined {
    const { client, listed } = this;
    const books = listed && this.mayShowPrices ? booksOfPair(this.books, listed) : [];
    const symbols = books.map(({ symbol }) => symbol);
    if (this.tops?.symbols.join() !== symbols.join()) {
      this.tops?.close();
      this.tops = client && books.length > 1 ? new PairTops(client, symbols, this.onChange) : undefined;
    }
    return this.tops?.read(books);
  }

  close(): void {
    this.listings++;
    clearTimeout(this.listTimer);
    clearInterval(this.beatTimer);
    this.disconnect();
  }

  /** Prices wait for `source`, so that simulated ones are never on screen unmarked. */
  private get mayShowPrices(): boolean {
    return this.source !== undefined && !this.hasSlept;
  }

  private get hasSlept(): boolean {
    return Date.now() - this.beatAt > ASLEEP_MS;
  }

  private get listed(): ListedBook | undefined {
    return this.books.find(({ symbol }) => symbol === this.symbol);
  }

  private whyNoPrice({ status, reason, detail }: Omit<NotLive, 'symbol'>): Sight {
    const { failure, listed } = this;
    if (status === 'offline') {
      const label = reason === 'connecting' && !failure ? 'Connecting' : 'Disconnected';
      const refusal = failure && isRefusal(failure) ? failure.message : undefined;
      return { tone: status, label, explanation: explain(failure ? 'connection-failed' : reason, refusal) };
    }
    // Only the client's own `lagging` has a detail.
    if (reason === 'lagging' && detail) return { tone: status, ...OWN_LINK_IS_LATE };
    const more = detail ?? (listed?.reason === reason ? listed.detail : undefined);
    const label = `${status === 'syncing' ? 'Syncing' : 'Unavailable'}: ${reason}`;
    const refusal = status === 'unavailable' ? detail : undefined;
    return { tone: status, label, explanation: refusal ?? explain(reason, more) };
  }

  private subscribe(): void {
    if (this.symbol === undefined) return;
    this.subscription?.close();
    this.state = CONNECTING;
    this.far = undefined;
    this.client ??= this.connect(this.address.url, { key: this.address.key });
    const subscription = this.client.book(
      this.symbol,
      (state) => this.subscription === subscription && this.take(state),
      { depth: VIEW_DEPTH },
    );
    this.subscription = subscription;
    this.tape?.close();
    this.tape = new Tape(this.address, this.client, this.symbol, this.onChange);
  }

  private disconnect(): void {
    this.client?.close();
    this.client = this.subscription = this.tape = this.tops = this.source = undefined;
    this.state = CONNECTING;
  }

  private take(state: Book | NotLive): void {
    const wasCutOff = this.state.status === 'offline' && this.state.reason === 'connection-failed';
    this.state = state;
    if (state.status !== 'live') this.far = undefined;
    if (wasCutOff && state.status !== 'offline') {
      this.source = undefined;
      void this.list();
    }
    this.onChange();
  }

  private async list(): Promise<void> {
    clearTimeout(this.listTimer);
    const listing = ++this.listings;
    const { reply, failure } = await ask(this.address, (gateway) => gateway.getBooks());
    if (listing !== this.listings) return;
    this.listTimer = setTimeout(() => void this.list(), LIST_INTERVAL_MS);
    this.failure = failure;
    if (reply) {
      this.source = reply.source;
      this.books = reply.books;
      // The feed does not announce a book that is added after it was removed or refused.
      const { state, listed } = this;
      if (state.status === 'unavailable' && listed && listed.reason !== state.reason) this.subscribe();
      else if (state.status !== 'unavailable') void this.learnName();
    }
    this.onChange();
  }

  /** Only the gateway knows every spelling. */
  private async learnName(): Promise<void> {
    const { symbol } = this;
    if (symbol === undefined || this.listed) return;
    const { reply } = await ask(this.address, (gateway) => gateway.getBook(symbol));
    if (!reply || symbol !== this.symbol) return;
    this.symbol = reply.symbol;
    this.onChange();
  }

  private beat(): void {
    if (this.hasSlept) {
      // What waits in the old socket is as old as the sleep.
      this.disconnect();
      this.subscribe();
      void this.list();
    }
    this.beatAt = Date.now();
    this.onChange();
  }
}
