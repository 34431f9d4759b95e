import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

const STEP_MS = 10;

/**
 * A TCP relay to `url` whose way back is narrow or long. Like the kernels' buffers, it takes all that the server
 * sends, so the server sees no backlog. Its `bytesPerSecond` and `delayMs` can be changed at any time.
 */
export async function startSlowLink(url, settings = {}) {
  const link = { bytesPerSecond: Infinity, delayMs: 0, bytes: 0, ...settings };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
    const held = [];
    near.pipe(far);
    far.on('data', (bytes) => held.push({ bytes, at: performance.now() }));
    const pump = setInterval(() => {
      let room = Math.floor((link.bytesPerSecond * STEP_MS) / 1000);
      while (room > 0 && held.length > 0 && performance.now() - held[0].at >= link.delayMs) {
        const part = held[0].bytes.subarray(0, room);
        near.write(part);
        room -= part.length;
        link.bytes += part.length;
        held[0].bytes = held[0].bytes.subarray(part.length);
        if (held[0].bytes.length === 0) held.shift();
      }
    }, STEP_MS);
    function cut() {
      clearInterval(pump);
      near.destroy();
      far.destroy();
    }
    for (const socket of [near, far]) socket.on('error', cut).on('close', cut);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return Object.assign(link, { url: `http://127.0.0.1:${server.address().port}` });
}
