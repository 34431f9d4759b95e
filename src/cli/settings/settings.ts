import { z } from 'zod';
import { VENUE_NAMES } from '../../exchanges/registry.js';
import { STREAMS } from '../../core/market/streams.js';
import * as field from './fields.js';

export const COMMANDS = ['serve', 'replay', 'simulate', 'watch', 'token'] as const;
export type Command = (typeof COMMANDS)[number];

export interface About {
  /** Stands for the value in `--help`. A switch has none. */
  value?: string;
  help: string;
  /** What the docs add to `help`, in Markdown. `npm run docs` writes it to their table. */
  more?: string;
  /** The default as `--help` shows it. */
  fallback?: string;
  commands: readonly Command[];
  /** Never shown, not even in an error. */
  secret?: boolean;
}

export const about = z.registry<About>();

const SERVE: Command[] = ['serve'];
const GATEWAY: Command[] = ['serve', 'replay'];
const SERVERS: Command[] = ['serve', 'replay', 'simulate'];

function setting<T>(type: z.ZodType<T>, fallback: string, info: About): z.ZodType<T> {
  const withDefault: z.ZodType<T> = type.prefault(fallback);
  about.add(withDefault, { fallback: fallback || undefined, ...info });
  return withDefault;
}

function optional<T>(type: z.ZodType<T>, info: About): z.ZodType<T | undefined> {
  const maybe: z.ZodType<T | undefined> = type.optional();
  about.add(maybe, info);
  return maybe;
}

/** Every setting, once. Flags, variables, the file's keys, `--help` and the docs' table all follow from this. */
export const settingsSchema = z.object({
  symbols: setting(field.symbols(), 'BTCUSDT,ETHUSDT', {
    value: 'LIST',
    help: 'Books to keep',
    more: 'Any case, `BTC/USDT` and `BTC-USDT` work, and duplicates are merged',
    commands: ['serve', 'simulate'],
  }),
  demo: setting(field.toggle(), 'false', {
    help: 'Run against the built-in simulated exchange',
    commands: SERVE,
  }),
  host: setting(field.text(), '127.0.0.1', {
    value: 'HOST',
    help: 'Address to listen on',
    commands: SERVERS,
  }),
  port: setting(field.wholeNumber(0, 65_535), '8080', {
    value: 'N',
    help: 'Port to listen on. 0 picks a free one',
    commands: SERVERS,
  }),
  speed: setting(field.speed(), '1', { value: 'N|max', help: 'Multiple of real time', commands: ['replay'] }),
  seed: setting(field.wholeNumber(0, 2 ** 32 - 1), '1', {
    value: 'N',
    help: 'Seed of the simulated market',
    commands: ['serve', 'simulate'],
  }),

  venue: setting(field.oneOf(VENUE_NAMES), 'spot', {
    value: 'NAME',
    help: 'Of unprefixed symbols, such as spot, usdm, okx or kraken',
    more: 'See [Venues](#venues)',
    commands: COMMANDS,
  }),
  restUrl: optional(field.baseUrl('http'), {
    value: 'URL',
    help: 'REST base URL',
    more: 'It is that of `--venue`, without the API path',
    fallback: "the venue's",
    commands: SERVE,
  }),
  wsUrl: optional(field.baseUrl('ws'), {
    value: 'URL',
    help: 'Stream base URL',
    more: 'It is that of `--venue`, such as `ws://127.0.0.1:9000`',
    fallback: "the venue's",
    commands: SERVE,
  }),
  venues: optional(field.venueUrls(), {
    value: 'JSON',
    help: 'restUrl and wsUrl by venue',
    more: 'It is a map in the file, and the same in JSON elsewhere',
    commands: SERVE,
  }),
  streams: setting(field.streams(), STREAMS.join(), {
    value: 'LIST',
    help: 'What to take from the exchange. depth is always on',
    commands: GATEWAY,
  }),
  lines: setting(field.wholeNumber(1, 2), '1', {
    value: 'N',
    help: 'Connections that carry each stream at once: 1 or 2',
    more: 'See [Lines](book-status.md#lines)',
    commands: SERVE,
  }),
  updateSpeed: setting(field.oneOf(['100ms', '250ms', '500ms', '1000ms']), '100ms', {
    value: 'SPEED',
    help: 'Diff stream: 100ms, 250ms, 500ms or 1000ms',
    more: 'It applies to Binance alone',
    commands: SERVE,
  }),
  snapshotDepth: optional(field.wholeNumber(1, 5000), {
    value: 'N',
    help: 'Deepest snapshot to ask for',
    fallback: "the venue's deepest",
    commands: SERVE,
  }),
  decoder: setting(field.oneOf(['scan', 'json']), 'scan', {
    value: 'NAME',
    help: 'scan, or json for plain JSON.parse',
    more: 'It applies to Binance alone',
    commands: GATEWAY,
  }),
  maxLag: setting(field.seconds(0), '3', {
    value: 'SECONDS',
    help: 'How far a live book may trail the exchange. 0 is no limit',
    more: 'See [Freshness](book-status.md#freshness). It must be at least twice `--update-speed`',
    commands: SERVE,
  }),
  staleAfter: setting(field.seconds(0.1), '10', {
    value: 'SECONDS',
    help: 'Silence after which a stream is checked',
    commands: SERVE,
  }),
  connectionMaxAge: setting(field.seconds(0.1), '82800', {
    value: 'SECONDS',
    help: 'Age at which a connection is replaced',
    commands: SERVE,
  }),
  auditInterval: setting(field.seconds(0), '600', {
    value: 'SECONDS',
    help: 'Time between audits of a book. 0 is never',
    commands: SERVE,
  }),

  role: setting(field.oneOf(['standalone', 'ingest', 'edge']), 'standalone', {
    value: 'NAME',
    help: 'standalone, or ingest or edge of a cluster',
    commands: SERVE,
  }),
  natsUrl: optional(field.natsUrls(), {
    value: 'LIST',
    help: 'NATS servers of the cluster',
    more: '`tls://` in place of `nats://` insists on TLS',
    commands: SERVE,
    secret: true,
  }),
  natsUser: optional(field.text(), {
    value: 'NAME',
    help: 'User name for NATS',
    more: 'It and the password may also stand in the URL',
    commands: SERVE,
  }),
  natsPassword: optional(field.text(), {
    value: 'SECRET',
    help: 'Password of that user',
    commands: SERVE,
    secret: true,
  }),
  natsToken: optional(field.text(), {
    value: 'SECRET',
    help: 'Token for NATS',
    more: 'It replaces a user',
    commands: SERVE,
    secret: true,
  }),
  natsCreds: optional(field.text(), {
    value: 'FILE',
    help: 'NATS credentials file, with a JWT and its seed',
    more: 'It replaces a user',
    commands: SERVE,
  }),
  natsCa: optional(field.text(), {
    value: 'FILE',
    help: 'Authority that signed the certificate of NATS',
    more: 'This PEM file turns TLS on',
    commands: SERVE,
  }),
  natsCert: optional(field.text(), {
    value: 'FILE',
    help: 'Client certificate for NATS',
    more: 'This PEM file turns TLS on',
    commands: SERVE,
  }),
  natsKey: optional(field.text(), {
    value: 'FILE',
    help: 'Private key of that certificate',
    commands: SERVE,
  }),

  stdout: setting(field.toggle(), 'true', { help: 'Print no line for each update', commands: GATEWAY }),
  record: optional(field.text(), {
    value: 'DIR',
    help: 'Folder to record the books to',
    fallback: 'off',
    commands: SERVE,
  }),
  logLevel: setting(field.oneOf(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']), 'info', {
    value: 'LEVEL',
    help: 'debug, info, warn, error or silent',
    more: '`trace` and `fatal` work too',
    commands: SERVERS,
  }),
  drainDelay: setting(field.seconds(0), '0', {
    value: 'SECONDS',
    help: 'Time between failing readiness and closing',
    commands: GATEWAY,
  }),

  apiKeys: setting(field.secrets(), '', {
    value: 'LIST',
    help: 'Keys, one of which books and the feed need',
    commands: GATEWAY,
    secret: true,
  }),
  adminToken: optional(field.secret(), {
    value: 'TOKEN',
    help: 'Needed to add and remove books while running',
    commands: SERVE,
    secret: true,
  }),
  maxBooks: setting(field.wholeNumber(1, 1e5), '5000', {
    value: 'N',
    help: 'Books beyond which none can be added',
    commands: SERVE,
  }),
  allowedOrigins: setting(field.origins(), '', {
    value: 'LIST',
    help: 'Other origins whose pages may connect, or *',
    more: 'An origin is like `https://app.example.com`',
    commands: GATEWAY,
  }),
  rateLimit: setting(field.wholeNumber(0, 1e6), '0', {
    value: 'N',
    help: 'Requests a second per address. 0 is no limit',
    commands: GATEWAY,
  }),
  trustProxy: setting(field.toggle(), 'false', {
    help: "Take a client's address from X-Forwarded-For",
    more: 'Its last entry counts, and `X-Forwarded-Host` gives the host',
    commands: GATEWAY,
  }),
  maxClients: setting(field.wholeNumber(1, 1e6), '20000', {
    value: 'N',
    help: 'Feed clients at one time',
    commands: GATEWAY,
  }),
  maxSubscriptions: setting(field.wholeNumber(1, 1e6), '10000', {
    value: 'N',
    help: 'Subscriptions of one feed client',
    commands: GATEWAY,
  }),
  clientTimeout: setting(field.seconds(0.1), '30', {
    value: 'SECONDS',
    help: 'How long a feed client may not read',
    commands: GATEWAY,
  }),
  requestTimeout: setting(field.seconds(0.1), '10', {
    value: 'SECONDS',
    help: 'How long a request may take to arrive',
    commands: GATEWAY,
  }),

  ordersDir: optional(field.text(), {
    value: 'DIR',
    help: "Folder of the matching engine's store",
    fallback: 'off',
    commands: SERVE,
  }),
  ordersSecret: optional(field.signingKey(), {
    value: 'SECRET',
    help: 'HS256 secret of the order tokens',
    more: 'It needs at least 32 characters',
    commands: ['serve', 'token'],
    secret: true,
  }),
  tokenLifetime: setting(field.seconds(1), '86400', {
    value: 'SECONDS',
    help: 'How long the token is valid',
    commands: ['token'],
  }),
  ordersMarkets: setting(field.markets(), 'MAIN', {
    value: 'LIST',
    help: 'Markets of the matching engine',
    commands: SERVE,
  }),
  maxOpenOrders: setting(field.wholeNumber(1, 1e6), '1000', {
    value: 'N',
    help: 'Open orders of one user',
    more: 'All markets count together',
    commands: SERVE,
  }),

  url: setting(field.gatewayUrl(), 'http://127.0.0.1:8080', {
    value: 'URL',
    help: 'The gateway to read from',
    commands: ['watch'],
  }),
  key: optional(field.secret(), {
    value: 'KEY',
    help: "One of the gateway's --api-keys",
    commands: ['watch'],
    secret: true,
  }),
});

export type Settings = z.infer<typeof settingsSchema>;
export type SettingKey = keyof typeof settingsSchema.shape;
