import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** So small that a snapshot travels in parts. */
const MAX_PAYLOAD = 4096;

/** Enough of NATS to talk to one process, so that these tests need only Node. */
export async function startBroker() {
  const published = [];
  const subscriptions = new Map<string, string>();
  let client;

  /** Returns how much of `text` was a whole command. */
  function take(text: string) {
    const start = text.indexOf('\r\n') + 2;
    if (start < 2) return 0;
    const [verb, subject, ...rest] = text.slice(0, start).trim().split(/ +/);
    if (verb === 'PING') client.write('PONG\r\n');
    if (verb === 'SUB') subscriptions.set(subject, rest.at(-1));
    if (verb !== 'PUB') return start;
    const end = start + Number(rest.pop());
    if (text.length < end + 2) return 0;
    const payload = Buffer.from(text.slice(start, end), 'latin1').toString();
    published.push({ subject, reply: rest[0], payload, message: JSON.parse(payload) });
    return end + 2;
  }

  const server = createServer((socket) => {
    client = socket.setEncoding('latin1').on('error', () => undefined);
    socket.write(
      `INFO ${JSON.stringify({ version: '2.10.0', proto: 1, headers: true, max_payload: MAX_PAYLOAD })}\r\n`,
    );
    let unread = '';
    socket.on('data', (text) => {
      unread += text;
      for (let length; (length = take(unread));) unread = unread.slice(length);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    client?.destroy();
  });

  return {
    url: `nats://127.0.0.1:${server.address().port}`,
    published,
    /** Like NATS, drops what the process has not subscribed to. */
    send({ subject, payload, reply = '' }) {
      if (!subscriptions.has(subject)) return;
      const head = ['MSG', subject, subscriptions.get(subject), reply, Buffer.byteLength(payload)];
      client.write(`${head.filter(Boolean).join(' ')}\r\n${payload}\r\n`);
    },
  };
}
