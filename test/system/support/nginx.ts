import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { freePort } from '../../support/free-port.js';
import { scratchFile } from '../../support/scratch.js';
import { makeCertificate } from './certificate.js';
import { startDaemon } from './daemon.js';
import { ensureApt, ROOT } from './tools.js';

const TEMPORARY_FOLDERS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

/** A real nginx in front of `gatewayUrl`, configured as the guide says but for its addresses and certificate. */
export async function startNginx(gatewayUrl) {
  const [nginx, port, { cert, key }] = await Promise.all([ensureApt('nginx'), freePort(), makeCertificate()]);
  const guide = readFileSync(join(ROOT, 'docs/guides/deployment.md'), 'utf8');
  let site = /```nginx\n(.*?)```/s.exec(guide)[1];
  for (const [documented, here] of [
    ['listen 443', `listen 127.0.0.1:${port}`],
    ['http://127.0.0.1:8080', gatewayUrl],
    ['/etc/ssl/md.example.com.pem', cert],
    ['/etc/ssl/md.example.com.key', key],
  ]) {
    expect(site).toContain(documented);
    site = site.replace(documented, here);
  }

  const file = scratchFile('nginx.conf');
  const folders = TEMPORARY_FOLDERS.map((name) => `${name}_temp_path ${name};`).join(' ');
  const main = 'daemon off; master_process off; pid nginx.pid; events {}';
  writeFileSync(file, `${main} http { access_log off; ${folders}\n${site} }`);
  const log = startDaemon(nginx, ['-p', dirname(file), '-c', file, '-e', 'stderr']);
  // It writes this file once it listens.
  await expect.poll(() => existsSync(join(dirname(file), 'nginx.pid')) || log()).toBe(true);
  return { origin: `https://127.0.0.1:${port}`, cert };
}
