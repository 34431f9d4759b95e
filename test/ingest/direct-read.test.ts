import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Sender, WebSocket } from 'ws';
import { readDirectly } from '../../src/ingest/transport/direct-read.js';
import { Seeded } from '../support/seeded.js';

const frame = (opcode, text, options) =>
  Buffer.concat(Sender.frame(Buffer.from(text), { fin: true, opcode, mask: false, ...options }));

/** A client that reads directly, and the server's raw end. `early` is sent in one piece with the handshake. */
async function connect(early = Buffer.alloc(0)) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`, { perMessageDeflate: false });
  const heard = [];
  const counts = { direct: 0 };
  client.on('upgrade', ({ socket }) =>
    client.on('open', () =>
      readDirectly(socket, {
        onChunk: () => undefined,
        onText: (chunk, start, end) => (counts.direct++, heard.push(chunk.toString('utf8', start, end))),
      }),
    ),
  );
  for (const event of ['message', 'ping', 'error']) client.on(event, (what) => heard.push(String(what)));
  const [{ headers }, socket] = await once(server, 'upgrade');
  const accept = createHash('sha1')
    .update(`${headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`)
    .digest('base64');
  const head = `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`;
  socket
    .on('error', () => undefined)
    .setNoDelay()
    .write(Buffer.concat([Buffer.from(head), early]));
  onTestFinished(() => {
    client.terminate();
    socket.destroy();
    server.close();
  });
  return { socket, heard, counts };
}

test('every message arrives once and in order, however it is framed and cut', async () => {
  const random = new Seeded(14);
  const { socket, heard, counts } = await connect(frame(1, 'early'));
  const expected = ['early'];
  const frames = Array.from({ length: 600 }, (_, i) => {
    const text = String(i).padEnd(random.chance(0.01) ? 70_000 : random.pick([0, 20, 125, 126, 300]), 'x');
    const kind = random.pick(['text', 'text', 'text', 'binary', 'fragments']);
    if (kind === 'fragments') expected.push('ping');
    expected.push(text);
    if (kind !== 'fragments') return frame(kind === 'text' ? 1 : 2, text);
    return Buffer.concat([
      frame(1, text.slice(0, 1), { fin: false }),
      frame(9, 'ping'),
      frame(0, text.slice(1)),
    ]);
  });
  const bytes = Buffer.concat(frames);
  for (let at = 0; at < bytes.length;) {
    socket.write(bytes.subarray(at, (at += random.pick([1, 1, 2, 3, 100, 1000, 3000]))));
    await setImmediate();
  }

  await expect.poll(() => heard.length).toBe(expected.length);
  expect(heard).toEqual(expected);
  expect(counts.direct).toBeGreaterThan(100);
});

test.each([
  ['a masked frame', frame(1, 'a', { mask: true }), 'MASK must be clear'],
  [
    'a whole frame inside a fragmented one',
    Buffer.concat([frame(1, 'a', { fin: false }), frame(1, 'b')]),
    'invalid opcode',
  ],
])('%s still ends the connection', async (_name, bytes, cause) => {
  const { heard } = await connect(bytes);
  await expect.poll(() => heard).toEqual([expect.stringContaining(cause)]);
});
