import type { ExchangeApi, RestRequest, StreamRequest } from '../exchanges/adapter.js';
import { Lane, type Steps, Turns } from '../util/turns.js';
import type { LinesOptions } from './transport/lines.js';
import { RequestError, RequestSocket } from './transport/request-socket.js';
import type { RestClient } from './transport/rest-client.js';
import { CHECK_SHARE } from './transport/weight-budget.js';

/** Makes an adapter's requests, over REST or a stream. It rejects them only with a `RequestError`. */
export class ExchangeClient implements ExchangeApi {
  private readonly lane = new Lane(new Turns());
  private readonly socket: RequestSocket;

  constructor(
    private readonly rest: RestClient,
    streams: LinesOptions,
  ) {
    this.socket = new RequestSocket(streams);
  }

  async get(request: RestRequest): Promise<{ body: unknown; receivedAt: number }> {
    const { rest } = this;
    if (!rest.budget.hasRoom(request.weight ?? 0, CHECK_SHARE)) throw new RequestError(rest.whyNoRoom);
    const result = await rest.get(request);
    if ('problem' in result) throw new RequestError(result.problem);
    return { body: result.value, receivedAt: result.receivedAt };
  }

  ask(request: StreamRequest): Promise<unknown> {
    return this.socket.ask(request);
  }

  inSteps<T>(steps: Steps<T>): Promise<T> {
    return this.lane.run(steps);
  }

  close(): void {
    this.socket.close();
    this.rest.close();
  }
}
