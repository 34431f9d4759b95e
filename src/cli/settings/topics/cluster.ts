import * as field from '../fields.js';
import { optional, SERVE, setting } from '../setting.js';

export const cluster = {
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
};
