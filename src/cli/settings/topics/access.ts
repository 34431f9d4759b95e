import * as field from '../fields.js';
import { GATEWAY, optional, SERVE, setting } from '../setting.js';

export const access = {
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
};
