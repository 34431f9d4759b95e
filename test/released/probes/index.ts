import * as chartValues from './chart-values.js';
import * as clientTypes from './client-types.js';
import * as gateway from './gateway.js';
import * as natsMessages from './nats-messages.js';
import * as orderStore from './order-store.js';
import * as recording from './recording.js';
import * as refusals from './refusals.js';
import * as settingsFile from './settings-file.js';
import * as settings from './settings.js';

/** The probes that need only Node, by the name of their fixtures. */
export const PROBES = {
  settings,
  gateway,
  refusals,
  'chart-values': chartValues,
  'client-types': clientTypes,
  'settings-file': settingsFile,
  recording,
  'order-store': orderStore,
  'nats-messages': natsMessages,
};
