import * as field from '../fields.js';
import { optional, SERVE, setting } from '../setting.js';

export const orders = {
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
};
