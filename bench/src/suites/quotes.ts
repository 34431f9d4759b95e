import { existsSync } from 'node:fs';
import { cpuDuring } from '../harness/child.js';
import { interleave, pluck } from '../harness/rounds.js';
import { quantile } from '../harness/statistics.js';
import type { Suite } from '../harness/suite.js';
import { UWS_BINARY } from '../peers/uws-binary.js';
import { play, type QuoteAudience, startQuoteAudience } from '../sockets/quote-audience.js';
import { UWS_RELAY, WS_RELAY } from '../sockets/subscribers.js';
import { isQuote, parseQuote } from '../traffic/full-traffic.js';

const DELAY_ROUND_MS = 8000;
const FANOUT_ROUND_MS = 5000;
const CLIENTS = 100;

/** From the write of a quote with other best prices until an event at or past its id. */
async function measureDelays(audience: QuoteAudience): Promise<{ p50: number; p99: number }> {
  const micros: number[] = [];
  const waiting: { updateId: number; sentAt: number }[] = [];
  let prices = '';
  audience.onEvent = (updateId, at) => {
    while (waiting.length > 0 && waiting[0].updateId <= updateId)
      micros.push(1000 * (at - waiting.splice(0, 1)[0].sentAt));
  };
  await play(audience, DELAY_ROUND_MS, true, (frames) => {
    const changes = frames.filter(isQuote).flatMap(({ text }) => {
      const { u, b, a } = parseQuote(text);
      const isChange = prices !== `${b} ${a}`;
      prices = `${b} ${a}`;
      return isChange ? [u] : [];
    });
    const sentAt = performance.now();
    waiting.push(...changes.map((updateId) => ({ updateId, sentAt })));
  });
  return { p50: quantile(micros, 0.5), p99: quantile(micros, 0.99) };
}

export const quoteDelay: Suite = {
  title: 'From a change of the best prices to a subscriber',
  method:
    `BTCUSDT plays at the recording's own pace, ${DELAY_ROUND_MS / 1000} s a round, to one client of the bbo channel. ` +
    "A delay runs from writing the exchange's quote of new best prices until the client has an event at or past its id. " +
    "The relay is sent only the quotes, and passes them on unread, so it is the limit. Each client's last id is checked.",
  async *run(context) {
    const audiences: QuoteAudience[] = [];
    for (const contender of [
      'bbo',
      'top',
      ['a bare ws relay of bookTicker', 'ws-relay'] as [string, string],
    ] as const)
      audiences.push(await startQuoteAudience(context.recordings[0], contender, 1));
    const [ours, ...others] = await interleave(context, 'quote delay', audiences, measureDelays);
    for (const [index, theirs] of others.entries()) {
      for (const measure of ['p50', 'p99'] as const) {
        const peer = audiences[index + 1].name;
        yield { measure, unit: 'µs', ours: pluck(ours, measure), peer, theirs: pluck(theirs, measure) };
      }
    }
  },
};

async function cpuPerEvent(audience: QuoteAudience): Promise<number> {
  const { events } = audience;
  const micros = await cpuDuring(audience.child, () => play(audience, FANOUT_ROUND_MS, true));
  return (1000 * micros) / (audience.events - events);
}

export const quoteFanout: Suite = {
  title: 'Fan-out of quotes',
  method:
    `BTCUSDT plays at the recording's own pace, ${FANOUT_ROUND_MS / 1000} s a round, to ${CLIENTS} clients of the bbo ` +
    'channel. CPU is that of the whole server. depthgate also gets the diffs and trades, and keeps the book. The relays ' +
    "are sent only the quotes, and pass them on unread. Each client's last id is checked.",
  async *run(context) {
    const relays: [string, string][] = [[WS_RELAY, 'ws-relay']];
    if (existsSync(UWS_BINARY)) relays.push([UWS_RELAY, 'uws-relay']);
    const audiences: QuoteAudience[] = [];
    for (const contender of ['bbo' as const, ...relays])
      audiences.push(await startQuoteAudience(context.recordings[0], contender, CLIENTS));
    const [ours, ...others] = await interleave(context, 'quote fanout', audiences, cpuPerEvent);
    for (const [index, theirs] of others.entries())
      yield { measure: 'CPU a delivered event', unit: 'ns', ours, peer: audiences[index + 1].name, theirs };
  },
};
