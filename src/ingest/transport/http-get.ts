import http, { type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';

/** The full `exchangeInfo` is the largest reply, at several MB. */
const MAX_BODY_BYTES = 64 * 2 ** 20;

/** Some exchanges turn away a request that has none. */
export const USER_AGENT = { 'user-agent': 'depthgate' };

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  /** Reads the whole body. Call it once, and always, so that the connection is freed. */
  body(): Promise<Buffer>;
}

/** Binance's longest ban. */
const MAX_RETRY_AFTER_SECONDS = 3 * 86_400;

export function retryAfterSeconds(headers: IncomingHttpHeaders): number | undefined {
  const asked = Number(headers['retry-after']);
  return asked >= 0 ? Math.min(Math.max(asked, 1), MAX_RETRY_AFTER_SECONDS) : undefined;
}

/** Resolves with the headers, which can forbid further requests before the body has arrived. */
export function httpGet(url: URL, agent: http.Agent, signal: AbortSignal): Promise<HttpReply> {
  return new Promise((resolve, reject) => {
    const options = { agent, signal, headers: { 'accept-encoding': 'gzip', ...USER_AGENT } };
    (url.protocol === 'https:' ? https : http)
      .get(url, options, (response) => {
        resolve({
          status: response.statusCode ?? 0,
          headers: response.headers,
          body: () => readBody(response),
        });
      })
      .on('error', reject);
    // A proxy that never answers leaves the request without a socket, and so without an abort error.
    signal.addEventListener('abort', () => reject(new Error('aborted')));
  });
}

export async function readBody(response: IncomingMessage): Promise<Buffer> {
  const isGzip = response.headers['content-encoding'] === 'gzip';
  // A failed pipeline destroys its last stream with the error, which the loop then throws.
  const body: AsyncIterable<Buffer> = isGzip ? pipeline(response, createGunzip(), () => undefined) : response;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Error(`the reply is larger than ${MAX_BODY_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
