import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** Below those that the system hands out, so no `--port 0` or outgoing connection takes one in the meantime. */
const PORTS = [11_000, 32_000];

/** A port that is free, for when it must be known before the process starts, or must stay closed. */
export async function freePort() {
  for (let attempt = 1; ; attempt++) {
    const port = randomInt(...PORTS);
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
      await once(server.close(), 'close');
      return port;
    } catch (error) {
      if (attempt === 10) throw error;
    }
  }
}
