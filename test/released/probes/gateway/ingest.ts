import { shapeOf } from '../../support/facts.js';
import { until } from '../../support/until.js';

const BOOK = 'spot:BTCUSDT';
const INBOX = '_INBOX.released';

const hasBothSides = ({ bids, asks }) => bids?.length > 0 && asks?.length > 0;

/** What an ingest publishes, which a released edge must go on understanding. */
export async function describeIngest(broker) {
  const find = (isWanted) =>
    until(() => broker.published.find(({ message, subject }) => isWanted(message, subject)));
  const heartbeat = await find(({ books }) => books?.every(({ status }) => status === 'live'));
  const request = JSON.stringify({ ingest: heartbeat.message.ingest });
  broker.send({ subject: 'depthgate.v1.snapshot.spot.BTCUSDT', payload: request, reply: INBOX });
  const samples = [
    heartbeat,
    await find((message) => message.book === BOOK && message.type === 'diff' && hasBothSides(message)),
    // A first part holds only bids, and a last one only asks.
    await find(({ book, type, part }) => book === BOOK && type === 'snapshot' && part === 0),
    await find(({ part, parts }, subject) => subject === INBOX && part === parts - 1),
    await find(({ book, status }) => book === BOOK && status === 'live'),
    await find(({ reason }) => reason === 'removed'),
  ];
  return samples.flatMap(({ subject, message }) => shapeOf(`nats ${message.type} on ${subject}`, message));
}
