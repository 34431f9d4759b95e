import { STATUS_CODES, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer, type WebSocket } from 'ws';
import { Connection, type ConnectionSettings } from './connection.js';
import { MAX_URL_LENGTH, type Exchange } from './exchange.js';
import type { Refusal } from './fault-plan.js';
import { delayWhileOpen } from './link.js';
import { RateWindow } from './rate-window.js';
import { blockPage, failure } from './replies.js';
import { count, type Violation } from './stats.js';
import type { Protocol, Route } from './venue.js';

/** Well above the request limit, so that a long request is ignored and not fatal. */
const MAX_FRAME_BYTES = 1 << 20;

/** Accepts or refuses WebSocket upgrades, and keeps the list of open connections. */
export class StreamServer {
  readonly connections = new Set<Connection>();
  private readonly server: WebSocketServer;
  private readonly attempts: RateWindow;
  private messageRate: RateWindow | undefined;
  private lastId = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly protocol: Protocol,
    private readonly settings: ConnectionSettings,
  ) {
    const options = { autoPong: false, maxPayload: MAX_FRAME_BYTES, perMessageDeflate: settings.compresses };
    this.server = new WebSocketServer({ noServer: true, ...options });
    this.attempts = new RateWindow(settings.limits.attempts);
  }

  /** The handshake takes one round trip. */
  upgrade(request: IncomingMessage, transport: Duplex, head: Buffer): void {
    // The HTTP server no longer handles this socket's errors, and a client may give up during the wait.
    transport.on('error', () => transport.destroy());
    delayWhileOpen(transport, 2 * this.exchange.link.oneWayMs, () =>
      this.answerUpgrade(request, transport, head),
    );
  }

  close(): void {
    for (const connection of this.connections) connection.terminate();
    this.connections.clear();
    this.server.close();
  }

  private answerUpgrade(request: IncomingMessage, transport: Duplex, head: Buffer): void {
    const { url = '/' } = request;
    this.exchange.stats.connectionAttempts++;
    this.exchange.stats.latestStreamUrl = url;
    this.exchange.stats.latestUserAgent = request.headers['user-agent'];
    const route = this.protocol.route(url);
    const refusal = this.refusal(url, route);
    if (route && !refusal) {
      this.server.handleUpgrade(request, transport, head, (socket) => this.accept(socket, transport, route));
    } else {
      refuse(transport, refusal ?? { status: 404 });
    }
  }

  private refusal(url: string, route: Route | undefined): Refusal | undefined {
    const broken = (violation: Violation, status: number): Refusal => {
      count(this.exchange.stats.violations, violation);
      return { status };
    };
    const { block } = this.exchange.plan;
    if (block) return { status: 403, body: blockPage(block) };
    if (!this.attempts.admit()) return broken('connectionAttempts', 429);
    if (url.length > MAX_URL_LENGTH) return broken('urlLength', 414);
    if (this.connections.size === this.settings.limits.maxConnections) return broken('connections', 429);
    if (route?.hasTooManyStreams) return broken('streamsPerConnection', 400);
    return this.exchange.plan.upgrades.take();
  }

  private accept(socket: WebSocket, transport: Duplex, route: Route): void {
    const { exchange, settings } = this;
    const { messages } = settings.limits;
    if (!messages?.isShared || !this.messageRate) this.messageRate = messages && new RateWindow(messages);
    const connection = new Connection(++this.lastId, socket, transport, exchange, settings, this.messageRate);
    this.connections.add(connection);
    route.open(connection);
    socket.once('close', () => {
      this.connections.delete(connection);
      this.protocol.forget(connection);
    });
  }
}

function refuse(transport: Duplex, refusal: Refusal): void {
  const { status, retryAfterSeconds } = refusal;
  const { body, headers } = { ...failure(status), ...refusal };
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? 'Error'}`,
    `Content-Type: ${headers?.['Content-Type'] ?? 'application/json'}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Connection: close',
    ...(retryAfterSeconds === undefined ? [] : [`Retry-After: ${retryAfterSeconds}`]),
  ];
  transport.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => transport.destroy());
}
