import { VENUE_NAMES } from '../../../exchanges/registry.js';
import * as field from '../fields.js';
import { ASKERS, COMMANDS, SERVE, setting } from '../setting.js';

export const books = {
  symbols: setting(field.symbols(), 'BTCUSDT,ETHUSDT', {
    value: 'LIST',
    help: "Books to keep, or patterns such as '*USDT'",
    more: 'Any case, `BTC/USDT` and `BTC-USDT` work, and duplicates are merged. See [Names](names.md) and [Finding symbols](#finding-symbols)',
    commands: ['serve', 'simulate'],
  }),
  venue: setting(field.oneOf(VENUE_NAMES), 'spot', {
    value: 'NAME',
    help: 'Of unprefixed symbols, such as spot, usdm, okx or kraken',
    more: 'See [Venues](#venues)',
    commands: COMMANDS,
  }),
  demo: setting(field.toggle(), 'false', {
    help: 'Run against the built-in simulated exchange',
    commands: ASKERS,
  }),
  seed: setting(field.wholeNumber(0, 2 ** 32 - 1), '1', {
    value: 'N',
    help: 'Seed of the simulated market',
    commands: ['serve', 'simulate'],
  }),
  maxBooks: setting(field.wholeNumber(1, 1e5), '5000', {
    value: 'N',
    help: 'Books beyond which none can be added',
    commands: SERVE,
  }),
};
