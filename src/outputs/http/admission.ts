import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { inOneStep, Lane, Turns } from '../../util/turns.js';
import { readInTurns } from './paced-reading.js';

/** Longer than other slices, so that an ordinary crowd of small requests seldom has to wait. */
const SLICE_MS = 1;
/** So many pipelined requests that wait are a flood. */
const FLOOD = 200;
/** For so long after one, new connections may be the same client's. */
const WARY_MS = 60_000;

/** Lets requests through to the router as fast as turns of the event loop have time for them, a connection at a time. */
export class Admission {
  private readonly turns = new Turns(SLICE_MS);
  private readonly lanes = new WeakMap<Socket, Lane>();
  private readonly unpaced = new Set<Socket>();
  private pipelined = 0;
  private floodAt = -Infinity;

  constructor(server: Server, route: (request: IncomingMessage, response: ServerResponse) => void) {
    // A client that has closed only its sending half still gets the replies that wait for their turn.
    Object.assign(server, { httpAllowHalfOpen: true });
    server.on('connection', (socket: Socket) => {
      this.unpaced.add(socket.once('close', () => this.unpaced.delete(socket)));
      if (performance.now() - this.floodAt < WARY_MS) this.pace(socket);
    });
    server.removeAllListeners('request').on('request', (request, response) => {
      // A response without a socket is pipelined.
      if (response.socket && this.turns.hasTime) return route(request, response);
      const count = response.socket ? 0 : 1;
      this.pipelined += count;
      this.laneOf(request.socket).add(
        inOneStep(() => {
          this.pipelined -= count;
          route(request, response);
        }),
      );
      if (this.pipelined > FLOOD) this.paceAll();
    });
  }

  /** Has what a client sends read in turns, for good. */
  pace(socket: Socket): void {
    if (this.unpaced.delete(socket)) readInTurns(socket, this.laneOf(socket));
  }

  /**
   * Even to parse a flood takes long, and one turn can bring a read from each connection of the client behind it.
   * Reading in turns makes a request about a quarter dearer, so it starts only here.
   */
  private paceAll(): void {
    this.floodAt = performance.now();
    for (const socket of this.unpaced) this.pace(socket);
  }

  private laneOf(socket: Socket): Lane {
    let lane = this.lanes.get(socket);
    if (!lane) this.lanes.set(socket, (lane = new Lane(this.turns)));
    return lane;
  }
}
