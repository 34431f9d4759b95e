import { describeProblem } from '../core/market/status.js';
import type { RestClient } from '../ingest/transport/rest-client.js';
import { HORIZON_SHARE } from '../ingest/transport/weight-budget.js';
import type { HttpError } from '../outputs/http/errors.js';
import { Ticker } from '../util/ticker.js';
import { rejected, unavailable } from './errors.js';

const MAX_IN_FLIGHT = 32;
const MAX_WAITING = 1000;
/** How long a request waits for weight, or in a queue that does not move. */
const MAX_WAIT_MS = 5000;
/** How long it waits in one that does. */
const MAX_MOVING_WAIT_MS = 30_000;
const HEARTBEAT_MS = 50;

interface Turn {
  weight: number;
  queuedAt: number;
  start(): void;
  refuse(error: HttpError): void;
}

/** The one way by which clients' requests reach Binance: in order, a few at a time, and with weight that books can spare. */
export class Allowance {
  spent = 0;
  private readonly waiting: Turn[] = [];
  private readonly ticker = new Ticker(HEARTBEAT_MS, () => this.serve());
  private inFlight = 0;
  private movedAt = -Infinity;
  private isClosed = false;

  constructor(private readonly rest: RestClient) {}

  /** The body of a reply with status 200. Throws an `HttpError` for any other. */
  async get(path: string, query: Record<string, string>, weight: number): Promise<string> {
    const result = await this.run(weight, () => this.rest.getText({ path, query, weight }));
    if ('problem' in result) throw unavailable(`Binance gave no answer: ${result.problem.detail ?? ''}`);
    const { status, text } = result.value;
    if (status !== 200) throw rejected(status, text);
    return text;
  }

  /** `send` must spend `weight` on the venue's REST client at once. Throws an `HttpError` if it cannot be called soon. */
  run<T>(weight: number, send: () => Promise<T>): Promise<T> {
    if (this.waiting.length >= MAX_WAITING)
      return Promise.reject(unavailable(`${MAX_WAITING} requests are waiting to go to Binance`));
    return new Promise((resolve, refuse) => {
      const start = (): void =>
        resolve(
          send().finally(() => {
            this.inFlight--;
            this.ticker.wake();
          }),
        );
      this.waiting.push({ weight, queuedAt: performance.now(), start, refuse });
      this.ticker.start();
    });
  }

  close(): void {
    this.isClosed = true;
    this.serve();
  }

  private serve(): void {
    const { waiting } = this;
    const { budget } = this.rest;
    for (; waiting.length > 0; waiting.shift()) {
      const [turn] = waiting;
      const refusal = this.refusalOf(turn);
      if (refusal) {
        turn.refuse(refusal);
        continue;
      }
      const isAffordable = budget.roomForClients >= turn.weight && budget.mayJoin(turn.weight, HORIZON_SHARE);
      if (!isAffordable || budget.awaitsCount || this.inFlight >= MAX_IN_FLIGHT) return;
      budget.countForClients(turn.weight);
      this.spent += turn.weight;
      this.inFlight++;
      this.movedAt = performance.now();
      turn.start();
    }
    this.ticker.stop();
  }

  private refusalOf({ weight, queuedAt }: Turn): HttpError | undefined {
    const { roomForClients, resetMs, holdCause } = this.rest.budget;
    const deadline = Math.min(Math.max(queuedAt, this.movedAt) + MAX_WAIT_MS, queuedAt + MAX_MOVING_WAIT_MS);
    const leftMs = deadline - performance.now();
    if (this.isClosed) return unavailable('The gateway is shutting down');
    if (roomForClients >= weight || resetMs < leftMs)
      return leftMs < 0 ? unavailable('Binance is slow to answer the requests ahead of this one') : undefined;
    const message = holdCause
      ? `Binance takes no requests now (${describeProblem(holdCause)})`
      : "This request must go to Binance, and the clients' share of this window's request weight is spent";
    return unavailable(message, Math.ceil(resetMs / 1000));
  }
}
