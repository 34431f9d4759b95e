import { readFile } from 'node:fs/promises';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { errorCode } from '../../util/text.js';

const DIST = new URL('../../../dist/', import.meta.url);
/** The page's own files, and the modules that it shares with the command. */
const ASSET = /^(?:(?:viewers\/(?:web|ladder)|client)\/[a-z0-9-]+|core\/book\/decimal)\.(js|css|svg)$/;
const TYPES: Record<string, string> = {
  html: 'text/html',
  js: 'text/javascript',
  css: 'text/css',
  svg: 'image/svg+xml',
};

const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
    ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
    "require-trusted-types-for 'script'",
  ].join('; '),
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  // An upgrade must not leave a browser with a mix of old and new modules.
  'cache-control': 'no-cache',
};

/** Serves the web page. It holds no market data, so it needs no key. */
export function addPageRoute(app: FastifyInstance): void {
  const options = { schema: { hide: true } };
  app.get('/', options, (_request, reply) => sendFile(reply, 'viewers/web/index.html', 'html'));
  app.get<{ Params: { '*': string } }>('/assets/*', options, async ({ params }, reply) => {
    const match = ASSET.exec(params['*']);
    if (match) await sendFile(reply, match[0], match[1]);
    else reply.callNotFound();
    return reply;
  });
}

async function sendFile(reply: FastifyReply, path: string, extension: string): Promise<FastifyReply> {
  try {
    const content = await readFile(new URL(path, DIST));
    void reply.headers(HEADERS).type(`${TYPES[extension]}; charset=utf-8`).send(content);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT' && errorCode(error) !== 'ENAMETOOLONG') throw error;
    reply.callNotFound();
  }
  return reply;
}
