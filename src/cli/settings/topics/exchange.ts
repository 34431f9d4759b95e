import { STREAMS } from '../../../core/market/streams.js';
import * as field from '../fields.js';
import { ASKERS, GATEWAY, optional, SERVE, setting } from '../setting.js';

export const exchange = {
  restUrl: optional(field.baseUrl('http'), {
    value: 'URL',
    help: 'REST base URL',
    more: 'It is that of `--venue`, without the API path',
    fallback: "the venue's",
    commands: ASKERS,
  }),
  wsUrl: optional(field.baseUrl('ws'), {
    value: 'URL',
    help: 'Stream base URL',
    more: 'It is that of `--venue`, such as `ws://127.0.0.1:9000`',
    fallback: "the venue's",
    commands: ASKERS,
  }),
  venues: optional(field.venueUrls(), {
    value: 'JSON',
    help: 'restUrl and wsUrl by venue',
    more: 'It is a map in the file, and the same in JSON elsewhere',
    commands: ASKERS,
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
    more: 'See [Freshness](freshness.md). It must be at least twice `--update-speed`',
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
};
