// What it means when an exchange answers a request, or the opening of a stream, with an HTTP error.
import type { IncomingMessage } from 'node:http';
import type { Problem } from '../../core/market/status.js';
import { isRecord, tryParseJson } from '../../util/json.js';
import { Secrets } from '../../util/secrets.js';
import { quote } from '../../util/text.js';
import { type Firewall, FIREWALL_STATUS } from './firewall.js';
import { readBody, retryAfterSeconds } from './http-get.js';
import type { FaultLog } from './fault-log.js';
import type { TrafficObserver } from './traffic-observer.js';

const MAX_READ_CHARACTERS = 8192;
const MAX_QUOTED_CHARACTERS = 200;
const BODY_TIMEOUT_MS = 1000;
/** Where the exchanges put the text of an error. */
const MESSAGE_KEYS = ['msg', 'message', 'retMsg', 'error'];

export interface Refusal {
  problem: Problem;
  /** How long the exchange wants to be left alone. */
  waitMs: number;
}

export interface UpgradeOptions {
  wsUrl: string;
  /** Shared by all connections to this address. */
  firewall: Firewall;
  /** The exchange's own advice for HTTP 451, if it has any. */
  restrictedLocation: Problem | undefined;
  faults: FaultLog;
  observer: TrafficObserver | undefined;
}

/** What the body of an error reply says, without its JSON or HTML. A relay's page can repeat the secrets of its `url`. */
export function wordsIn(body: string, url: string = ''): string {
  const secrets = new Secrets();
  secrets.addUrl(url);
  const text = secrets.hide(body.slice(0, MAX_READ_CHARACTERS));
  const json = tryParseJson(text);
  const messages = isRecord(json) ? MESSAGE_KEYS.flatMap((key) => json[key]) : [];
  const message = messages.find((value): value is string => typeof value === 'string' && value !== '');
  return (message ?? text.replace(/<(head|script|style)\b.*?<\/\1>|<[^<>]*>/gis, ' '))
    .replace(/\s+/g, ' ')
    .trim();
}

/** Adds the exchange's own words to what we make of them. */
export function withWords({ reason, detail }: Problem, words: string): Problem {
  if (words === '') return { reason, detail };
  return { reason, detail: `${detail ?? reason}. It said ${quote(words, MAX_QUOTED_CHARACTERS)}` };
}

/** What it means when a request for `what` is answered with this HTTP status. */
export function problemOfStatus(what: string, status: number): Problem {
  const isRateLimit = status === 429 || status === 418;
  const reason = status === 451 ? 'restricted-location' : isRateLimit ? 'rate-limited' : 'disconnected';
  return { reason, detail: `${what} was refused with HTTP ${status}` };
}

/** Reads and counts the refusal of a stream connection. Never rejects. */
export async function readUpgradeRefusal(
  response: IncomingMessage,
  { wsUrl, firewall, restrictedLocation, faults, observer }: UpgradeOptions,
): Promise<Refusal> {
  const { statusCode: status = 0, headers } = response;
  faults.counts.refusals.connection++;
  const timer = setTimeout(() => response.destroy(), BODY_TIMEOUT_MS);
  const body = await readBody(response).catch(() => Buffer.alloc(0));
  clearTimeout(timer);
  observer?.onReply(new URL(wsUrl), status, body);
  const words = wordsIn(body.toString(), wsUrl);
  const asked = retryAfterSeconds(headers) ?? 0;
  const { problem, seconds } =
    status === FIREWALL_STATUS
      ? firewall.block(asked, words)
      : {
          problem: (status === 451 ? restrictedLocation : undefined) ?? problemOfStatus('the stream', status),
          seconds: asked,
        };
  return { problem: withWords(problem, words), waitMs: seconds * 1000 };
}
