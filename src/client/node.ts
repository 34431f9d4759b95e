// The entry for Node. `ws` is there on Node 20 too, keeps the key out of the URL, and tells why a handshake failed.
import http from 'node:http';
import https from 'node:https';
import { text as readText } from 'node:stream/consumers';
import WebSocket from 'ws';
import { createClient } from './client.js';
import type * as browser from './index.js';
import { describeClose, type OpenSocket } from './link.js';
import { authorization, type HttpGet } from './rest.js';

export { QueryError } from './query-error.js';

const REFUSALS: Partial<Record<number, string>> = {
  401: 'the API key is missing or wrong',
  404: 'there is no feed at this address',
};

/** By default Node gives up on an address after 250 ms, if the host has another. */
const FOR_FAR_HOSTS = { autoSelectFamilyAttemptTimeout: 1500 };

const openSocket: OpenSocket = (url, key, { opened, received, failed }) => {
  const socket = new WebSocket(url, {
    ...FOR_FAR_HOSTS,
    headers: authorization(key),
    // As in a browser, listeners run between frames, so the time that they take counts as lag.
    allowSynchronousEvents: false,
  });
  socket.onopen = opened;
  socket.onmessage = ({ data }) => received(data);
  socket.onclose = (event) => failed(describeClose(event), event.code);
  // When every address of a host fails, the error has a code and no message.
  socket.on('error', (error: NodeJS.ErrnoException) => failed(error.message || String(error.code)));
  socket.on('unexpected-response', (_request, { statusCode = 0, statusMessage = '' }) => {
    failed(`${REFUSALS[statusCode] ?? statusMessage} (HTTP ${statusCode})`);
  });
  return {
    send: (text) => socket.send(text),
    close() {
      // Says goodbye, but a dead peer's answer would keep the process waiting.
      socket.close(1000);
      socket.terminate();
    },
  };
};

/** `fetch` cannot be told of far hosts, and a connection that it has begun outlives an abort. */
const get: HttpGet = async (url, request) => {
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    (url.protocol === 'https:' ? https : http)
      .get(url, { ...FOR_FAR_HOSTS, ...request }, resolve)
      .on('error', reject);
  });
  return { status: response.statusCode ?? 0, text: await readText(response) };
};

export const connect: typeof browser.connect = (url, options) =>
  createClient({ openSocket, get }, url, options);
