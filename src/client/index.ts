// The entry for browsers. All that it imports is in this folder, and loads with no bundler.
import { createClient } from './client.js';
import type { ConnectOptions } from './connect-options.js';
import { describeClose, type OpenSocket } from './link.js';
import { getByFetch } from './rest.js';
import type { Client } from './types.js';

export { QueryError } from './query-error.js';
export type * from './types.js';
export type { ConnectOptions };

/** A page is not told why a handshake failed. */
const NOT_OPENED = 'it is unreachable, or it refused the API key or the origin of this page';

const openSocket: OpenSocket = (url, key, { opened, received, failed }) => {
  const target = new URL(url);
  if (key) target.searchParams.set('key', key);
  const socket = new WebSocket(target);
  socket.onclose = () => failed(NOT_OPENED);
  socket.onopen = () => {
    socket.onclose = (event) => failed(describeClose(event), event.code);
    opened();
  };
  socket.onmessage = ({ data }) => received(data);
  return socket;
};

/** Connects to the gateway at `url`, such as `http://localhost:8080`, and stays connected until `close()`. */
export function connect(url: string | URL, options?: ConnectOptions): Client {
  return createClient({ openSocket, get: getByFetch }, url, options);
}
