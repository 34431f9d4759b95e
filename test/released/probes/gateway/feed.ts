import { shapeOf } from '../../support/facts.js';
import { ADMIN_TOKEN, API_KEY, ask } from '../../support/requests.js';
import { until } from '../../support/until.js';

const DEPTHS = [5, 10, 20, 50, 100, 500, 1000];
const MORE_THAN_ALLOWED = 2001;

const eventFacts = (event) => shapeOf(`feed ${event.type}`, event);

async function describeEvents(gateway, connect) {
  const feed = await connect('&symbols=BTCUSDT&channel=book&depth=100');
  feed.send({ op: 'subscribe', channel: 'top', symbols: ['ETHUSDT'], id: 1 });
  const events = [
    await feed.next({ type: 'snapshot', depth: 100 }),
    await feed.next({ type: 'top' }),
    await feed.next({ type: 'status', status: 'live' }),
    await until(() => feed.ofType('delta').find(({ bids, asks }) => bids.length > 0 && asks.length > 0)),
  ];
  await ask(gateway, 'DELETE /books/ETHUSDT', { token: ADMIN_TOKEN });
  events.push(await feed.next({ type: 'status', status: 'unavailable', reason: 'removed' }));
  await ask(gateway, 'PUT /books/ETHUSDT', { token: ADMIN_TOKEN });
  feed.socket.close();
  return events.flatMap(eventFacts);
}

async function describeReplies(connect) {
  const feed = await connect();
  const book = { channel: 'book', symbols: ['BTCUSDT'] };
  const requests = [
    { op: 'ping' },
    { op: 'nothing' },
    { op: 'subscribe', symbols: ['NOTHING'] },
    { op: 'subscribe', symbols: ['*'] },
    ...DEPTHS.flatMap((depth) => ['subscribe', 'unsubscribe'].map((op) => ({ op, ...book, depth }))),
  ];
  feed.socket.send('{');
  const replies = [['{', await feed.next({ type: 'error' })]];
  for (const [id, request] of requests.entries()) feed.send({ ...request, id });
  for (const [id, request] of requests.entries())
    replies.push([JSON.stringify(request), await feed.next({ id })]);
  feed.socket.close();
  return replies.flatMap(([request, reply]) => [
    `feed answers ${request} with ${reply.code ?? reply.type}`,
    ...eventFacts(reply),
  ]);
}

async function describeCloses(connect) {
  const [large, chatty] = [await connect(), await connect()];
  large.socket.send('x'.repeat(2 ** 20));
  for (let sent = 0; sent < MORE_THAN_ALLOWED; sent++) chatty.socket.pong();
  return [
    `feed closes on a large message with ${await large.closed}`,
    `feed closes on too many messages with ${await chatty.closed}`,
  ];
}

export async function describeFeed(gateway) {
  const connect = (query = '') => gateway.feed(`?key=${API_KEY}${query}`);
  return [
    ...(await describeEvents(gateway, connect)),
    ...(await describeReplies(connect)),
    ...(await describeCloses(connect)),
  ];
}
