import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';

/** A proxy that leads to `exchange` alone. With a `status` other than 200 it refuses, and with 0 it is silent. */
export async function startProxy(exchange, status = 200) {
  const tunnels = [];
  const server = createServer().on('connect', ({ url, headers }, socket) => {
    tunnels.push({ target: url, authorization: headers['proxy-authorization'], socket });
    socket.on('error', () => undefined);
    if (status === 0) return void socket.resume();
    if (status !== 200) return void socket.end(`HTTP/1.1 ${status} No\r\n\r\n`);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(exchange.port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const { socket } of tunnels) socket.destroy();
    server.close();
  });
  return { host: `127.0.0.1:${server.address().port}`, tunnels };
}
