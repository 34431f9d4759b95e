import { readFileSync } from 'node:fs';
import { unescape } from 'node:querystring';
import { createSecureContext } from 'node:tls';
import { credsAuthenticator, type NodeConnectionOptions } from '@nats-io/transport-node';
import { errorMessage, quote } from '../util/text.js';
import { UsageError } from '../util/usage-error.js';

export interface NatsSettings {
  natsUrl?: string[];
  natsUser?: string;
  natsPassword?: string;
  natsToken?: string;
  natsCreds?: string;
  natsCa?: string;
  natsCert?: string;
  natsKey?: string;
}

export interface Server {
  /** Host and port, which are safe to show. */
  address: string;
  /** Reads the files anew, as credentials and certificates are renewed while a process runs. */
  readOptions: () => NodeConnectionOptions;
}

/** How to reach each server, as the client called `name`. Throws a `UsageError` for a file that cannot be used. */
export function serversOf(settings: NatsSettings, name: string): Server[] {
  readCreds(settings.natsCreds);
  readCertificates(settings);
  return (settings.natsUrl ?? []).map((text) => {
    const url = new URL(text);
    const readOptions = (): NodeConnectionOptions => ({ name, ...optionsOf(url, settings) });
    return { address: url.host, readOptions };
  });
}

function optionsOf(url: URL, settings: NatsSettings): NodeConnectionOptions {
  const authenticator = readCreds(settings.natsCreds);
  const certificates = readCertificates(settings);
  // Without `host`, a server at an IP address would have to show a certificate for localhost.
  const tls = { ...certificates, host: url.hostname.replace(/^\[|\]$/g, '') };
  return {
    servers: url.host,
    ...(authenticator ? { authenticator } : loginOf(url, settings)),
    ...((certificates ?? url.protocol === 'tls:') && { tls }),
  };
}

/** The client ignores what a URL holds before its host. A name alone there is a token, as with NATS's own tools. */
function loginOf(url: URL, { natsUser, natsPassword, natsToken }: NatsSettings): NodeConnectionOptions {
  if (natsToken !== undefined) return { token: natsToken };
  const user = natsUser ?? unescape(url.username);
  const pass = natsPassword ?? unescape(url.password);
  if (pass || natsUser) return { user, pass };
  return user ? { token: user } : {};
}

function readCreds(path: string | undefined): NodeConnectionOptions['authenticator'] {
  const text = readText('--nats-creds', path);
  if (text === undefined) return undefined;
  const authenticator = credsAuthenticator(Buffer.from(text));
  try {
    authenticator('a trial signature');
  } catch {
    throw new UsageError(
      '--nats-creds names a file without a user JWT and seed. Use the .creds file from nsc',
    );
  }
  return authenticator;
}

function readCertificates({ natsCa, natsCert, natsKey }: NatsSettings): NodeConnectionOptions['tls'] {
  if ((natsCa ?? natsCert ?? natsKey) === undefined) return undefined;
  const [ca, cert, key] = [
    readText('--nats-ca', natsCa),
    readText('--nats-cert', natsCert),
    readText('--nats-key', natsKey),
  ];
  if (ca?.includes('-----BEGIN') === false)
    throw new UsageError('--nats-ca names a file without a certificate. Use a PEM file');
  if ((cert === undefined) !== (key === undefined))
    throw new UsageError('--nats-cert and --nats-key go together. Give both');
  try {
    createSecureContext({ ca, cert, key });
  } catch (error) {
    throw new UsageError(`--nats-cert and --nats-key must be a pair of PEM files (${errorMessage(error)})`);
  }
  return { ca, cert, key };
}

function readText(flag: string, path: string | undefined): string | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path, 'utf8');
  } catch (error) {
    // The secret itself may have been given in place of its file, and Node's message would repeat it.
    const shown = path?.includes('\n')
      ? 'is no file name'
      : `${quote(path ?? '', 200)} cannot be read (${errorMessage(error)})`;
    throw new UsageError(`${flag} ${shown}. Name a file that this user can read`);
  }
}
