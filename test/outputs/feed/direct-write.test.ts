import { once } from 'node:events';
import { createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { describe, expect, onTestFinished, test } from 'vitest';
import { descriptorOf, writeDirectly } from '../../../src/outputs/feed/direct-write.js';
import { startApp } from '../../support/app.js';
import { take } from '../../support/feed-client.js';
import { connectRaw } from '../../support/raw-http.js';

const BYTES = Buffer.from('direct');

async function connectPair() {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const accepted = once(server, 'connection');
  const peer = await connectRaw(`http://127.0.0.1:${server.address().port}`);
  const [socket] = await accepted;
  onTestFinished(() => void socket.destroy());
  const descriptor = descriptorOf(socket);
  return { socket, peer, write: (bytes) => writeDirectly(socket, descriptor, bytes) };
}

const readAll = async (stream) => Buffer.concat(await stream.toArray());

describe.skipIf(process.platform === 'win32')('a direct write', () => {
  test('tells how much the kernel took, down to nothing once it is full', async () => {
    const { socket, peer, write } = await connectPair();
    const bytes = Buffer.alloc(64 * 2 ** 20, 'a pattern');
    let sent = 0;
    for (let taken; (taken = write(bytes.subarray(sent))) > 0;) sent += taken;
    expect(sent).toBeGreaterThan(0);
    expect(sent).toBeLessThan(bytes.length);
    socket.end();
    expect((await readAll(peer)).equals(bytes.subarray(0, sent))).toBe(true);
  });

  test('never overtakes what the stream holds', async () => {
    const { socket, peer, write } = await connectPair();
    socket.cork();
    socket.write('queued');
    expect(write(BYTES)).toBe(0);
    socket.end();
    expect((await readAll(peer)).toString()).toBe('queued');
  });

  test('never goes to a descriptor that its socket has given up', async () => {
    const [closed, other] = [await connectPair(), await connectPair()];
    closed.socket.destroy();
    expect(writeDirectly(closed.socket, descriptorOf(other.socket), BYTES)).toBe(0);
  });
});

test('a stream without a descriptor is left to write by itself', () => {
  const stream = new PassThrough();
  expect(writeDirectly(stream, descriptorOf(stream), BYTES)).toBe(0);
});

test('a turn with more events than the kernel takes at once arrives whole and in order', async () => {
  const symbol = 'LONG'.repeat(2000);
  const app = await startApp({ symbols: [symbol] });
  const feed = await app.feed('?symbols=*');
  await take(feed);
  const ids = Array.from({ length: 900 }, (_, i) => app.update(symbol, { asks: [['101', String(3 + i)]] }));
  await expect.poll(() => feed.events.length).toBe(ids.length);
  expect(feed.events.map(({ updateId }) => updateId)).toEqual(ids);
});
