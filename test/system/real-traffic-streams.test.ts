import { beforeAll, describe, expect, test } from 'vitest';
import { toUnits, trimmed } from '../../src/simulator/units.js';
import { startApp } from '../support/app.js';
import { readWithOracle } from '../support/book-ticker.js';
import { take } from '../support/feed-client.js';
import { startGateway } from '../support/gateway.js';
import { play } from '../support/player.js';
import { recordingFiles, skipRecordings } from '../support/recordings.js';
import { startRecordedExchange } from '../real-traffic/recorded-exchange.js';

const idOf = (quote) => Number.parseInt(quote);
const valuesOf = (quote) => quote.slice(quote.indexOf(' '));
const show = ({ updateId, bid, bidQty, ask, askQty }) => [updateId, bid, bidQty, ask, askQty].join(' ');
const volume = (trades) => trimmed(trades.reduce((sum, { qty }) => sum + toUnits(qty), 0n));

async function subscribe(gateway) {
  const feed = await gateway.feed('?symbols=*&channel=bbo');
  feed.send({ op: 'subscribe', channel: 'trades', symbols: ['*'] });
  await feed.next({ type: 'subscribed', channel: 'trades' });
  return feed;
}

/** The runs of bbo events between one status and the next. Each starts with the state at which the book went live. */
function liveRuns(events) {
  const runs = [[]];
  for (const event of events) {
    if (event.type === 'bbo') runs.at(-1).push(show(event));
    else if (event.type === 'status' && event.status !== 'live') runs.push([]);
  }
  return runs.filter((run) => run.length > 0);
}

describe.skipIf(skipRecordings).each([
  ['spot', 'BTCUSDT', [19_904, '3735683259', '3735703162', '437.91552', '204.49112']],
  ['spot', 'ETHUSDT', [14_515, '1520538925', '1520553439', '4272.7241', '2023.5441']],
  ['usdm', 'ETHUSDT', [14_076, '4308068523', '4308082598', '9164.948', '4960.564']],
])('recorded %s %s traffic', (venue, symbol, expectedTrades) => {
  let files;
  let recorded;
  beforeAll(() => {
    files = recordingFiles(venue, symbol);
    recorded = readWithOracle(files);
  });

  function expectTrades(trades) {
    const buys = trades.filter(({ side }) => side === 'buy');
    expect([trades.length, trades[0].id, trades.at(-1).id, volume(trades), volume(buys)]).toEqual(
      expectedTrades,
    );
  }

  function expectQuotes(events) {
    const runs = liveRuns(events);
    expect(runs.flat().length).toBeGreaterThan(recorded.quotes.length / 2);
    const byId = recorded.quotes.toSorted((a, b) => idOf(a) - idOf(b));
    for (const [first, ...changes] of runs) {
      const within = byId.filter(
        (quote) => idOf(quote) > idOf(first) && idOf(quote) <= idOf(changes.at(-1) ?? '0'),
      );
      const expected = within.filter((quote, i) => valuesOf(quote) !== valuesOf(within[i - 1] ?? first));
      if (venue === 'spot') expect(changes.join('\n') === expected.join('\n'), `from ${first}`).toBe(true);
      else expectOvertaken([first, ...changes], byId);
    }
  }

  /** On futures a diff can come before quotes that it covers. Those are left out, and it shows the last of them. */
  function expectOvertaken(events, quotes) {
    let at = 0;
    const wrong = events.filter((event, i) => {
      while (idOf(quotes[at + 1] ?? '') <= idOf(event)) at++;
      const isNews =
        i === 0 || (idOf(event) > idOf(events[i - 1]) && valuesOf(event) !== valuesOf(events[i - 1]));
      return !isNews || valuesOf(event) !== valuesOf(quotes[at]);
    });
    expect(wrong).toEqual([]);
    expect(events.length).toBeGreaterThan(0.9 * quotes.length);
  }

  test("by replay gives the ticker's changes as bbo, and every trade", async () => {
    const app = await startApp({ symbols: [] });
    const feed = await subscribe(app);
    await play(files, Infinity, { market: app.market });
    const events = await take(feed);

    expectQuotes(events);
    expectTrades(events.filter(({ type }) => type === 'trade'));
    expect(app.market.books.map(({ quotes, trades }) => [quotes.mismatches, trades.gaps])).toEqual([[0, 0]]);
  });

  test('over sockets gives the same, with no false alarm', async () => {
    const exchange = await startRecordedExchange(symbol, recorded);
    const gateway = await startGateway(exchange, [
      '--venue',
      venue,
      '--symbols',
      symbol,
      '--snapshot-depth',
      '1000',
      '--no-stdout',
    ]);
    await gateway.untilAllLive();
    const feed = await subscribe(gateway);
    const { trades: early } = await gateway.json(`/books/${symbol}/trades`);
    await exchange.playRest();
    const events = await take(feed);

    expectQuotes(events);
    expectTrades([...early, ...events.filter(({ type }) => type === 'trade')]);
    expect(events.filter(({ reason }) => reason && reason !== 'beyond-horizon')).toEqual([]);
    expect(await gateway.metric(`quote_mismatches_total{symbol="${symbol}"}`)).toBe(0);
  });
});
