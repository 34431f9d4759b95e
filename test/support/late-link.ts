import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** The addresses of `exchange` by way of a link that delays all that comes back, handshakes too, by `link.ms`. */
export async function behindLateLink(exchange, link) {
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(exchange.port, '127.0.0.1');
    const queue = [];
    sockets.push(near, far);
    near.pipe(far);
    far.on('data', (chunk) => {
      queue.push(chunk);
      setTimeout(() => near.write(queue.shift()), link.ms);
    });
    far.on('close', () => setTimeout(() => near.destroy(), link.ms));
    near.on('close', () => far.destroy());
    for (const socket of [near, far]) socket.setNoDelay().on('error', () => undefined);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const moved = (url) => url.replace(`:${exchange.port}`, `:${server.address().port}`);
  return { ...exchange, restUrl: moved(exchange.restUrl), wsUrl: moved(exchange.wsUrl) };
}
