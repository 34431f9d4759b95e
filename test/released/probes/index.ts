import { declarationsProbe } from '../support/declarations.js';
import * as chartArchive from './chart-archive.js';
import * as chartValues from './chart-values.js';
import * as exchanges from './exchanges.js';
import * as gateway from './gateway.js';
import * as library from './library.js';
import * as natsMessages from './nats-messages.js';
import * as orderStore from './order-store.js';
import * as recordingStreams from './recording-streams.js';
import * as recording from './recording.js';
import * as refusals from './refusals.js';
import * as settingsFile from './settings-file.js';
import * as settings from './settings.js';

/** The probes that need only Node, by the name of their fixtures. */
export const PROBES = {
  settings,
  gateway,
  exchanges,
  library,
  refusals,
  'chart-archive': chartArchive,
  'chart-values': chartValues,
  'client-types': declarationsProbe({ name: './client', root: 'dist/client', storedEntry: 'index.d.ts' }),
  'library-types': declarationsProbe({ name: '.', root: 'dist', storedEntry: 'library/index.d.ts' }),
  'settings-file': settingsFile,
  recording,
  'recording-streams': recordingStreams,
  'order-store': orderStore,
  'nats-messages': natsMessages,
};
