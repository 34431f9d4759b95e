import * as field from '../fields.js';
import { optional, setting } from '../setting.js';

export const watch = {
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
};
