import type { Problem } from '../../core/market/status.js';
import { combinedStreams } from '../../exchanges/binance/wire/subscriptions.js';
import { binanceReader } from '../../exchanges/binance/reader.js';
import { MAX_FRAME_BYTES } from '../../exchanges/binance/wire/json-decoder.js';
import type { Reader } from '../../exchanges/events.js';
import type { Connection } from '../../ingest/transport/connection.js';
import { Lines, type LinesOptions } from '../../ingest/transport/lines.js';
import { type ControlSink, Subscriber, type SubscriberOwner } from '../../ingest/rest-sync/subscriber.js';
import { isRecord, tryParseJson } from '../../util/json.js';
import { Pulse } from './pulse.js';
import type { RelayedEvent, RelayedStream } from './relayed-stream.js';

/** Those that one connection brought. */
type LastEvents = WeakMap<RelayedStream, RelayedEvent>;

/** One connection's worth of relayed streams. To a `Subscriber`, each stream's name is a symbol. */
export class RelayLink implements SubscriberOwner {
  readonly format = combinedStreams((name) => [name]);
  readonly streams = new Map<string, RelayedStream>();
  private readonly lines: Lines<Subscriber>;
  private readonly pulse: Pulse;

  constructor(options: LinesOptions) {
    this.lines = new Lines(
      options,
      (connectionOptions) => new Subscriber(this.streams.keys(), connectionOptions, this),
    );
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
    this.lines.tick(now);
    this.review(now);
  }

  close(): void {
    this.lines.close();
  }

  onSubscribed({ connection }: Subscriber, names: string[]): void {
    for (const name of names) this.streams.get(name)?.join(connection, performance.now());
  }

  readerFor(connection: Connection, control: ControlSink): Reader {
    const lastEvents: LastEvents = new WeakMap();
    const readOthers = binanceReader(
      {
        ...control,
        // No stream of a book is asked for here.
        onBook: () => undefined,
        // There is no telling which stream has missed an event.
        onUnreadable: () => {
          connection.reportUnreadable(undefined);
          connection.fail({ reason: 'unreadable', detail: 'a frame could not be read' });
        },
      },
      { decoder: 'json', keepsFrames: false },
    );
    return (bytes, start = 0, end = bytes.length) => {
      const isTaken =
        end - start <= MAX_FRAME_BYTES &&
        this.take(bytes.toString('utf8', start, end), connection, lastEvents);
      return isTaken ? undefined : readOthers(bytes, start, end);
    };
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
    if (time > 0) connection.lease.takeUpdate(sentAt, now);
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
