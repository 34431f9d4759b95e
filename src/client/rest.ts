import { feedUrl } from './protocol.js';
import type { Question } from './queries.js';
import { QueryError } from './query-error.js';

export interface HttpRequest {
  headers: Record<string, string>;
  signal: AbortSignal;
}

export type HttpGet = (url: URL, request: HttpRequest) => Promise<{ status: number; text: string }>;

export const getByFetch: HttpGet = async (url, request) => {
  const response = await fetch(url, request);
  return { status: response.status, text: await response.text() };
};

export function authorization(key: string | undefined): Record<string, string> {
  return key ? { authorization: `Bearer ${key}` } : {};
}

export function bookPath(symbol: string): string {
  // A dash means the same as a slash, and some proxies decode %2F.
  return `/books/${encodeName(symbol.replaceAll('/', '-'))}`;
}

/** For a URL, even one between a shell's single quotes. */
export function encodeName(symbol: string): string {
  return encodeURIComponent(symbol).replaceAll('%3A', ':').replaceAll("'", '%27');
}

/** Asks one gateway's REST routes. Nothing is asked twice: the caller knows if an answer is still of use. */
export class Rest {
  private readonly feed: URL;
  private readonly underWay = new Set<AbortController>();

  constructor(
    private readonly get: HttpGet,
    address: string | URL,
    private readonly options: { key: string | undefined; timeoutMs: number },
  ) {
    this.feed = feedUrl(address);
  }

  readonly ask = async (question: Question): Promise<unknown> => {
    const { status, text } = await this.request(this.urlOf(question));
    const body = parseObject(text);
    if (status === 200 && body && isReplyTo(question, body)) return body;
    const { code, message, ...book } = (body ?? {}) as Partial<QueryError>;
    if (typeof code === 'string' && typeof message === 'string') throw new QueryError(code, message, book);
    throw new QueryError('BAD_REPLY', `No gateway's answer from ${this.feed.host}: HTTP ${status}`);
  };

  /** Ends the requests that are under way with this error. */
  abort(error: QueryError): void {
    for (const request of this.underWay) request.abort(error);
  }

  private async request(url: URL): ReturnType<HttpGet> {
    const { key, timeoutMs } = this.options;
    const request = new AbortController();
    const { signal } = request;
    // The rest of the URL can hold a secret.
    const timeOut = (): void =>
      request.abort(
        new QueryError('TIMEOUT', `No answer from ${url.host}: none came within ${timeoutMs} ms`),
      );
    const timer = setTimeout(timeOut, timeoutMs);
    this.underWay.add(request);
    try {
      return await this.get(url, { headers: authorization(key), signal });
    } catch (error) {
      if (signal.aborted) throw signal.reason as QueryError;
      throw new QueryError('UNREACHABLE', `No answer from ${url.host}: ${causeOf(error as Failure)}`);
    } finally {
      clearTimeout(timer);
      this.underWay.delete(request);
    }
  }

  private urlOf(question: Question): URL {
    const url = new URL(this.feed);
    url.protocol = url.protocol.replace('ws', 'http');
    url.pathname = url.pathname.slice(0, -'/ws'.length) + pathOf(question);
    for (const [name, value] of Object.entries(question.params)) url.searchParams.set(name, value);
    return url;
  }
}

function pathOf(question: Question): string {
  if (!('symbol' in question)) return `/${question.route}`;
  return bookPath(question.symbol) + (question.route === 'book' ? '' : `/${question.route}`);
}

/** Another server may answer every path with JSON of its own. */
function isReplyTo({ route }: Question, body: object): boolean {
  return (route === 'books' ? 'books' : route === 'tops' || route === 'best' ? 'notLive' : 'symbol') in body;
}

function parseObject(text: string): object | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return (typeof value === 'object' && value) || undefined;
  } catch {
    return undefined;
  }
}

type Failure = Error & { code?: string; cause?: Failure };

function causeOf({ message, code, cause }: Failure): string {
  return cause ? causeOf(cause) : (code ?? message);
}
