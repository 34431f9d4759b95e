import type { Problem } from '../../core/market/status.js';
import { binanceDialect } from '../../exchanges/binance/wire/dialect.js';
import { decodeJson, MAX_FRAME_BYTES } from '../../exchanges/binance/wire/json-decoder.js';
import type { Frame } from '../../exchanges/frame.js';
import type { Connection, ConnectionOptions } from '../../exchanges/link/connection.js';
import { Lines, type LinesOptions } from '../../exchanges/link/lines.js';
import { Subscriber, type SubscriberListener } from '../../exchanges/link/subscriber.js';
import { isRecord, tryParseJson } from '../../util/json.js';
import { Pulse } from './pulse.js';
import type { RelayedEvent, RelayedStream } from './relayed-stream.js';

const DIALECT = binanceDialect((name) => [name]);
const TAKEN: Frame = { kind: 'other' };

/** Those that one connection brought. */
type LastEvents = WeakMap<RelayedStream, RelayedEvent>;

/** One connection's worth of relayed streams. To a `Subscriber`, each stream's name is a symbol. */
export class RelayLink implements SubscriberListener {
  readonly streams = new Map<string, RelayedStream>();
  private readonly lines: Lines<Subscriber>;
  private readonly pulse: Pulse;

  constructor(private readonly options: LinesOptions) {
    this.lines = new Lines(options, (way) => this.connect(way));
    this.pulse = new Pulse(options.clock, options.limits);
  }

  add(stream: RelayedStream): void {
    this.streams.set(stream.name, stream);
    for (const { pending, subscribed, connection } of this.lines.members) {
      pending.add(stream.name);
      if (subscribed.has(stream.name)) stream.join(connection, performance.now());
    }
  }

  remove(name: string): void {
    this.streams.delete(name);
    this.pulse.forget();
    for (const { pending } of this.lines.members) pending.remove(name);
  }

  tick(now: number): void {
    this.lines.tickConnections(now);
    if (this.pulse.hasStopped(now))
      for (const { connection } of this.lines.members) connection.fail('its events have stopped');
    this.lines.tick(now, ({ connection: { openedAt = now, evidence } }) =>
      now - openedAt > this.options.limits.lineLeaseMs && evidence.hasLapsed(now)
        ? 'it is silent or late'
        : undefined,
    );
    this.review(now);
  }

  close(): void {
    this.lines.close();
  }

  onSubscribed({ connection }: Subscriber, names: string[]): void {
    for (const name of names) this.streams.get(name)?.join(connection, performance.now());
  }

  onFrame(): void {
    // No stream of a book is asked for here.
  }

  onUnreadable({ connection }: Subscriber): void {
    // There is no telling which stream has missed an event.
    connection.fail({ reason: 'unreadable', detail: 'a frame could not be read' });
  }

  onShutdownNotice({ connection }: Subscriber): void {
    this.lines.onShutdownNotice(connection);
  }

  onLost({ connection }: Subscriber, problem: Problem): void {
    const now = performance.now();
    this.lines.onLost(connection, problem, now);
    if (this.lines.openConnections === 0) this.pulse.interrupt();
    this.review(now);
  }

  private review(now: number): void {
    for (const stream of this.streams.values()) stream.review(now);
  }

  private connect(way: ConnectionOptions): Subscriber {
    const lastEvents: LastEvents = new WeakMap();
    const decode = (bytes: Buffer, start = 0, end = bytes.length): Frame =>
      end - start <= MAX_FRAME_BYTES &&
      this.take(bytes.toString('utf8', start, end), subscriber.connection, lastEvents)
        ? TAKEN
        : decodeJson(bytes, start, end);
    const subscriber: Subscriber = new Subscriber(
      [...this.streams.keys()],
      { ...way, decode, dialect: DIALECT },
      this,
    );
    return subscriber;
  }

  /** Returns whether `text` is an event of one of the streams. */
  private take(text: string, connection: Connection, lastEvents: LastEvents): boolean {
    const message = tryParseJson(text);
    if (!isRecord(message) || typeof message.stream !== 'string') return false;
    const { data } = message;
    const stream = this.streams.get(message.stream);
    if (!stream || typeof data !== 'object' || data === null) return false;
    const now = performance.now();
    const time = timeOf(data);
    const sentAt = time > 0 ? this.pulse.take(time, lastEvents.get(stream), connection.openedAt ?? now) : now;
    if (time > 0) connection.evidence.takeDiff(sentAt, now);
    const head = `{"stream":"${stream.name}","data":`;
    const isUsual = text.startsWith(head) && text.endsWith('}') && Object.keys(message).length === 2;
    const payload = isUsual ? text.slice(head.length, -1) : JSON.stringify(data);
    const id = isRecord(data) && data.e === 'aggTrade' && typeof data.a === 'number' ? data.a : undefined;
    const event = { payload, time, id, sentAt };
    lastEvents.set(stream, event);
    stream.take(connection, event, now);
    return true;
  }
}

/** Of an event, or of the newest in a list of them. 0 if it has none. */
function timeOf(data: unknown): number {
  if (Array.isArray(data)) return data.reduce((newest: number, item) => Math.max(newest, timeOf(item)), 0);
  return isRecord(data) && typeof data.E === 'number' ? data.E : 0;
}
