import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** A TCP balancer on loopback that takes its `urls` in turn, and checks none. They can be changed at any time. */
export async function startBalancer(...urls) {
  const sockets = [];
  const balancer = { urls, url: '', connections: 0 };
  const server = createServer({ noDelay: true }, (near) => {
    const { port } = new URL(balancer.urls[balancer.connections++ % balancer.urls.length]);
    const far = connect({ host: '127.0.0.1', port: Number(port), noDelay: true });
    sockets.push(near, far);
    near.pipe(far).pipe(near);
    near.on('error', () => far.destroy());
    far.on('error', () => near.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  balancer.url = `http://127.0.0.1:${server.address().port}`;
  return balancer;
}
