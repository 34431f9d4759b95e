import * as field from '../fields.js';
import { SERVE, setting } from '../setting.js';

export const compat = {
  compat: setting(field.toggle(), 'false', {
    help: "Serve Binance's own API at /compat/VENUE",
    commands: SERVE,
  }),
  compatIdle: setting(field.seconds(1), '600', {
    value: 'SECONDS',
    help: 'Time until what --compat follows is dropped if unused',
    commands: SERVE,
  }),
};
