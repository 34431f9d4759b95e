// What an ingest published, played to an edge.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { startBroker } from '../support/broker.js';
import { startCommand, startEdge } from '../support/command.js';
import { contentOf } from '../support/facts.js';
import { until } from '../support/until.js';

/** Each line is a subject, a space and a payload. The last is a heartbeat. */
const FILE = 'messages.log';
const BOOK = ['--symbols', 'BTCUSDT'];
const DIFFS = 5;

export async function store(checkout, folder) {
  const { url, published } = await startBroker();
  await startCommand(checkout, [
    '--demo',
    ...BOOK,
    '--snapshot-depth',
    '50',
    '--role',
    'ingest',
    '--nats-url',
    url,
  ]);
  const indexOf = (type, from = 0) =>
    published.findIndex(({ message }, i) => i >= from && message.type === type);
  await until(() => published.filter(({ message }) => message.type === 'diff').length >= DIFFS);
  const seen = published.length;
  await until(() => indexOf('heartbeat', seen) >= 0);
  expect(indexOf('snapshot')).not.toBe(-1);
  const messages = published.slice(indexOf('snapshot'), indexOf('heartbeat', seen) + 1);
  writeFileSync(
    join(folder, FILE),
    messages.map(({ subject, payload }) => `${subject} ${payload}\n`).join(''),
  );
}

export async function describe(checkout, folder) {
  const lines = readFileSync(join(folder, FILE), 'utf8').matchAll(/^(\S+) (.*)$/gm);
  const messages = [...lines].map(([, subject, payload]) => ({ subject, payload }));
  const heartbeat = messages.at(-1);
  const lastDiff = messages.map(({ payload }) => JSON.parse(payload)).findLast(({ type }) => type === 'diff');
  const broker = await startBroker();
  const edge = await startEdge(checkout, broker.url, BOOK, { now: lastDiff.ts });

  // Both steps repeat themselves, as an edge forgets an ingest that it has not heard for seconds.
  const request = await until(() => {
    broker.send(heartbeat);
    return broker.published[0];
  });
  const depth = await until(async () => {
    for (const message of [heartbeat, ...messages]) broker.send(message);
    const reply = await edge.json('/books/BTCUSDT/depth?limit=all&unverified=true');
    return reply.updateId === lastDiff.updateId && reply.bids && reply;
  });
  return [
    ...contentOf(`the edge asks on ${request.subject}`, request.message),
    ...contentOf('the edge serves', depth),
    `the edge's source is ${(await edge.json('/books')).source}`,
  ];
}
