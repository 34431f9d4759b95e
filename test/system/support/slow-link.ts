import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A way to `broker` that loses nothing. What comes back over it is held for `delayMs(byteCount)`, and keeps its order. */
export async function startSlowLink(broker, delayMs) {
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(broker.port, '127.0.0.1');
    sockets.push(near, far);
    let delivered = Promise.resolve();
    near.pipe(far).on('data', (bytes) => {
      const due = new Promise((resolve) => setTimeout(resolve, delayMs(bytes.length)));
      delivered = Promise.all([delivered, due]).then(() => void near.write(bytes));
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
