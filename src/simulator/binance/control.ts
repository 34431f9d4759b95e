// The JSON requests that a client may send on a stream connection.
import { z } from 'zod';
import type { Binance } from './apis.js';
import type { Connection } from '../connection.js';
import type { Publisher } from './publisher.js';
import { count } from '../stats.js';

const id = z.union([z.int(), z.string().regex(/^[\w-]{1,36}$/), z.null()]);
const requestSchema = z.discriminatedUnion('method', [
  z.object({ id, method: z.enum(['SUBSCRIBE', 'UNSUBSCRIBE']), params: z.array(z.string()) }),
  z.object({ id, method: z.literal('LIST_SUBSCRIPTIONS') }),
  z.object({ id, method: z.literal('GET_PROPERTY'), params: z.tuple([z.string()]) }),
  z.object({ id, method: z.literal('SET_PROPERTY'), params: z.tuple([z.string(), z.unknown()]) }),
]);

type Request = z.infer<typeof requestSchema>;
type Outcome = { result: unknown } | { error: { code: number; msg: string } };

const DONE: Outcome = { result: null };
const refuse = (code: number, msg: string): Outcome => ({ error: { code, msg } });

export class Control {
  constructor(
    private readonly exchange: Binance,
    private readonly publisher: Publisher,
  ) {}

  handle(connection: Connection, text: string): void {
    connection.send(JSON.stringify(this.reply(connection, text)));
  }

  private reply(connection: Connection, text: string): Outcome & Pick<Request, 'id'> {
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch {
      return { ...refuse(3, 'Invalid JSON'), id: null };
    }
    const request = requestSchema.safeParse(json).data;
    if (request) return { ...this.carryOut(connection, request), id: request.id };
    return { ...refuse(2, 'Invalid request'), id: z.object({ id }).safeParse(json).data?.id ?? null };
  }

  private carryOut(connection: Connection, request: Request): Outcome {
    switch (request.method) {
      case 'SUBSCRIBE':
        return this.subscribe(connection, request.params);
      case 'UNSUBSCRIBE':
        for (const name of request.params) this.publisher.unsubscribe(connection, name);
        return DONE;
      case 'LIST_SUBSCRIPTIONS':
        return { result: [...connection.streams] };
      case 'GET_PROPERTY':
        return request.params[0] === 'combined'
          ? { result: this.publisher.combined.has(connection) }
          : refuse(0, 'Unknown property');
      case 'SET_PROPERTY': {
        const [property, value] = request.params;
        if (property !== 'combined') return refuse(0, 'Unknown property');
        if (typeof value !== 'boolean') return refuse(1, 'Invalid value type: expected Boolean');
        this.publisher.combined[value ? 'add' : 'delete'](connection);
        return DONE;
      }
    }
  }

  private isRefused(name: string): boolean {
    const [symbol, kind] = name.split('@');
    const stream = (['depth', 'bookTicker', 'trade'] as const).find((each) => each === kind);
    return stream !== undefined && this.exchange.plan.refuses(stream, symbol.toUpperCase());
  }

  private subscribe(connection: Connection, names: string[]): Outcome {
    if (new Set([...connection.streams, ...names]).size > this.exchange.api.maxStreams) {
      count(this.exchange.stats.violations, 'streamsPerConnection');
      return refuse(4, 'Too many subscriptions');
    }
    if (names.some((name) => this.isRefused(name))) return refuse(2, 'Invalid request: try again later');
    for (const name of names) this.publisher.subscribe(connection, name);
    if (this.exchange.plan.earlyDiffs.take()) this.publisher.resendLatest(connection, names);
    return DONE;
  }
}
