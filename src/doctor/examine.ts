import type { Market } from '../core/market/market.js';
import type { Reason, Status } from '../core/market/status.js';
import { type VenueName, VENUES } from '../exchanges/registry.js';
import type { Source } from '../ingest/source.js';
import type { Upstream } from '../ingest/upstream.js';
import type { Secrets } from '../util/secrets.js';
import { errorMessage } from '../util/text.js';
import { aborted, atMost } from '../util/time.js';
import { findingsOf } from './findings.js';
import { tryRoute } from './route.js';
import type { Step } from './step.js';
import type { Traffic } from './traffic.js';

/** How long a listing gets to make the first REST request. */
const FIRST_REQUEST_MS = 1000;

export interface VenueReport {
  venue: VenueName;
  /** Every book went live. */
  ok: boolean;
  steps: Step[];
  books: { symbol: string; wentLive: boolean; status: Status; reason?: Reason; detail?: string }[];
}

export interface Examination {
  market: Market;
  /** Started, and with no books yet. */
  upstream: Upstream;
  secrets: Secrets;
  /** Aborts when the time is up. */
  signal: AbortSignal;
}

/** Runs the engine on one venue's books until the time is up, and says how that went. */
export async function examine(
  venue: VenueName,
  names: string[],
  traffic: Traffic,
  { market, upstream, secrets, signal }: Examination,
): Promise<VenueReport> {
  const adapter = VENUES[venue];
  const source = await upstream.sourceOf(venue);
  const routes = Promise.all(originsOf(source).map((url) => tryRoute(url, source.settings.proxyFor, signal)));
  const listing = source.listing.list();
  let loadFailure = 'no listing came, so the patterns match nothing' as string | undefined;
  upstream.load(names).then(
    () => (loadFailure = undefined),
    (error: unknown) => (loadFailure = errorMessage(error)),
  );
  // An exchange whose listing comes on a stream may get no REST request until a book falls quiet.
  await atMost(FIRST_REQUEST_MS, Promise.race([listing, aborted(signal)]));
  if (traffic.rest.replies === 0) adapter.allQuotes?.(source.api, []).catch(() => undefined);
  await aborted(signal);

  const route = (await routes).flat();
  const hide = (text: string): string => secrets.hide(text);
  const books = market.books.filter(({ instrument }) => instrument?.venue === venue);
  const steps = findingsOf({ adapter, source, traffic, books, route, loadFailure, hide });
  return {
    venue,
    ok: loadFailure === undefined && books.every(({ hasBeenLive }) => hasBeenLive),
    steps: steps.map((step) => ({ ...step, detail: hide(step.detail) })),
    books: books.map(({ name, hasBeenLive, status, problem }) => ({
      symbol: name,
      wentLive: hasBeenLive,
      status,
      reason: problem?.reason,
      detail: problem?.detail && hide(problem.detail),
    })),
  };
}

/** Each host and port once, as an `http:` or `https:` URL. */
function originsOf({ settings, linesOptions }: Source): string[] {
  const urls = [settings.restUrl, ...linesOptions.addresses.map(({ wsUrl }) => wsUrl)];
  return [...new Set(urls.map((url) => new URL(url.replace(/^ws/i, 'http')).origin))];
}
