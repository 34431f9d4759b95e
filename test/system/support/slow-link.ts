import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A way to `broker` that loses nothing. What comes back, or with `isUplink` goes out, is held in order for `delayMs(byteCount)`. */
export async function startSlowLink(broker, delayMs, { isUplink = false } = {}) {
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(broker.port, '127.0.0.1');
    sockets.push(near, far);
    let delivered = Promise.resolve();
    const [from, to] = isUplink ? [near, far] : [far, near];
    to.pipe(from).on('data', (bytes) => {
      const due = new Promise((resolve) => setTimeout(resolve, delayMs(bytes.length)));
      delivered = Promise.all([delivered, due]).then(() => void to.write(bytes));
    });
    near.on('error', () => far.destroy());
    far.on('error', () => near.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { url: `nats://127.0.0.1:${server.address().port}` };
}
