import type { Agent, IncomingHttpHeaders } from 'node:http';
import type { Logger } from 'pino';
import type { Problem } from '../../core/market/status.js';
import type { RestRequest, RestRules } from '../../exchanges/adapter.js';
import { tryParseJson } from '../../util/json.js';
import { tryParseInSteps } from '../../util/json-steps.js';
import { Lane, Turns } from '../../util/turns.js';
import type { FaultLog } from './fault-log.js';
import { Firewall, FIREWALL_STATUS } from './firewall.js';
import { describeNetworkError, emptyPool } from './network.js';
import { httpGet, type HttpReply, retryAfterSeconds } from './http-get.js';
import { problemOfStatus, withWords, wordsIn } from './refusal.js';
import type { TrafficObserver } from './traffic-observer.js';
import type { WeightBudget } from './weight-budget.js';

/** Some exchanges give up on a request after this time themselves. */
const REQUEST_TIMEOUT_MS = 10_000;
/** Only a listing is longer. Parsed in one step, it would hold up the books. */
const LONG_REPLY = 2 ** 20;
/** Tells a request that failed from one that is no longer wanted. */
const TIMED_OUT = Symbol('timed out');
/** How long all requests hold off after each refusal, in seconds, unless `Retry-After` says. */
const HOLD_OFF_SECONDS: Partial<Record<number, number>> = { 418: 120, 429: 60, 451: 5 };
const WEIGHT_SPENT: Problem = {
  reason: 'rate-limited',
  detail: 'too little request weight is left in this window',
};

export type RestResult<T> = { value: T; receivedAt: number } | { problem: Problem };

/** Why all requests must wait, and for how long. */
interface HoldOff {
  problem: Problem;
  seconds: number;
}

export interface RestOptions {
  restUrl: string;
  rules: RestRules | undefined;
  /** See `Adapter.isErrorReply`. */
  isErrorReply?: (body: unknown) => boolean;
  agent: Agent;
  faults: FaultLog;
  budget: WeightBudget;
  log: Logger;
  observer?: TrafficObserver;
}

/** Sends GET requests and charges them to the budget. Callers check that it has room first. Never rejects. */
export class RestClient {
  readonly budget: WeightBudget;
  /** Requests that fail once this is set were cut off by `close`, and are not worth a word. */
  isClosed = false;
  private refused: { status: number; problem: Problem } | undefined;
  private readonly firewall: Firewall;
  private readonly lane = new Lane(new Turns());
  private readonly pending = new Set<AbortController>();

  constructor(private readonly options: RestOptions) {
    this.budget = options.budget;
    this.firewall = new Firewall(options.restUrl);
  }

  /** Why the exchange turns requests away. It stands until one gets through, so that statuses do not flicker. */
  get refusal(): Problem | undefined {
    return this.refused?.problem ?? this.budget.holdCause;
  }

  /** Call when the budget has no room. */
  get whyNoRoom(): Problem {
    return this.refusal ?? WEIGHT_SPENT;
  }

  async get(request: RestRequest, abort?: AbortController): Promise<RestResult<unknown>> {
    const result = await this.getText(request, abort);
    if ('problem' in result) return result;
    const { status, text } = result.value;
    const body = text.length > LONG_REPLY ? await this.lane.run(tryParseInSteps(text)) : tryParseJson(text);
    if (status !== 200 || this.options.isErrorReply?.(body)) return this.rejection(status, body, text);
    return body === undefined ? failure('the reply is not JSON') : { ...result, value: body };
  }

  /** The reply as it came, unless it turns all requests away. */
  async getText(
    { path, query, weight = 0 }: RestRequest,
    abort: AbortController = new AbortController(),
  ): Promise<RestResult<{ status: number; text: string }>> {
    const { restUrl, rules } = this.options;
    const url = new URL(restUrl + (rules?.basePath ?? '') + path);
    url.search = new URLSearchParams(query).toString();
    const receipt = this.budget.spend(weight);
    const timer = setTimeout(() => abort.abort(TIMED_OUT), REQUEST_TIMEOUT_MS);
    this.pending.add(abort);
    let reply: HttpReply | undefined;
    try {
      reply = await httpGet(url, this.options.agent, abort.signal);
      const receivedAt = performance.now();
      this.budget.settle(receipt, this.usedWeight(path, reply.headers));
      const wasHeld = this.budget.isHeld;
      // No other request may leave while the body of a refusal is still on its way.
      const isRefusal = this.holdOffIfRefused(reply, '') !== undefined;
      const body = await (isRefusal ? reply.body().catch(() => Buffer.alloc(0)) : reply.body());
      this.options.observer?.onReply(url, reply.status, body);
      const text = body.toString();
      const refusal = isRefusal
        ? this.holdOffIfRefused(reply, wordsIn(text, this.options.restUrl))
        : undefined;
      if (refusal) return this.noteRefusal(reply.status, refusal, wasHeld);
      this.firewall.pass();
      if (!this.budget.isHeld) this.refused = undefined;
      return { value: { status: reply.status, text }, receivedAt };
    } catch (error) {
      if (!reply) this.budget.abandon(receipt);
      if (!abort.signal.aborted || abort.signal.reason === TIMED_OUT) emptyPool(this.options.agent);
      if (abort.signal.aborted) return failure(`no reply within ${REQUEST_TIMEOUT_MS / 1000} s`);
      return failure(reply ? 'the reply was cut short' : describeNetworkError(url.href, error));
    } finally {
      clearTimeout(timer);
      this.pending.delete(abort);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const abort of this.pending) abort.abort();
    this.options.agent.destroy();
  }

  private usedWeight(path: string, headers: IncomingHttpHeaders): number | undefined {
    const header = this.options.rules?.usedWeightHeader(this.budget.windowMs, path);
    const used = header === undefined ? NaN : Number(headers[header]);
    return used >= 0 ? used : undefined;
  }

  private holdOffIfRefused(reply: HttpReply, words: string): HoldOff | undefined {
    const refusal = this.readRefusal(reply, words);
    if (!refusal) return undefined;
    const problem = withWords(refusal.problem, words);
    this.budget.holdOff(refusal.seconds * 1000, problem);
    return { ...refusal, problem };
  }

  private noteRefusal(status: number, { seconds, problem }: HoldOff, wasHeld: boolean): { problem: Problem } {
    const { log, faults } = this.options;
    faults.counts.refusals.rest++;
    if (status !== this.refused?.status || (status !== 451 && !wasHeld)) {
      this.refused = { status, problem };
      log.warn({ status, seconds }, problem.detail);
    }
    return { problem };
  }

  private readRefusal({ status, headers }: HttpReply, words: string): HoldOff | undefined {
    const asked = retryAfterSeconds(headers);
    if (status === FIREWALL_STATUS) return this.firewall.block(asked, words);
    const usual = HOLD_OFF_SECONDS[status];
    if (usual === undefined) return undefined;
    const seconds = asked ?? usual;
    const { exchange = 'The exchange', restrictedLocation } = this.options.rules ?? {};
    if (status === 451)
      return { seconds, problem: restrictedLocation ?? problemOfStatus('a request', status) };
    const detail = `${exchange} answered HTTP ${status}, so requests wait ${seconds} s`;
    return { seconds, problem: { reason: 'rate-limited', detail } };
  }

  private rejection(status: number, body: unknown, text: string): { problem: Problem } {
    const { rules, faults } = this.options;
    faults.counts.refusals.rest++;
    if (rules?.isUnknownSymbol(body))
      return { problem: { reason: 'unknown-symbol', detail: 'the exchange does not list this symbol' } };
    const { problem } = failure(status === 200 ? 'the reply is an error' : `HTTP ${status}`);
    return { problem: withWords(problem, wordsIn(text, this.options.restUrl)) };
  }
}

function failure(detail: string): { problem: Problem } {
  return { problem: { reason: 'snapshot-failed', detail } };
}
