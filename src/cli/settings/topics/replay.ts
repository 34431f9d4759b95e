import { TABLE_NAMES } from '../../../recording/export/tables.js';
import * as field from '../fields.js';
import { optional, PLAYERS, setting } from '../setting.js';

export const replay = {
  speed: setting(field.speed(), '1', { value: 'N|max', help: 'Multiple of real time', commands: ['replay'] }),
  from: optional(field.time(), {
    value: 'TIME',
    help: 'Receive time to start at, in ISO 8601 or epoch ms',
    more: 'It is UTC unless it names an offset',
    commands: PLAYERS,
  }),
  to: optional(field.time(), { value: 'TIME', help: 'Receive time to stop before', commands: PLAYERS }),
  waitForClients: setting(field.wholeNumber(0, 1000), '0', {
    value: 'N',
    help: 'Start once N feed clients have subscribed, and send them every event',
    more: 'See [Drive a backtest](../guides/recordings.md#drive-a-backtest)',
    commands: ['replay'],
  }),
  table: optional(field.oneOf(TABLE_NAMES), {
    value: 'NAME',
    help: TABLE_NAMES.join(', '),
    more: 'See [Exported tables](export.md)',
    commands: ['export'],
  }),
  out: optional(field.exportFile(), {
    value: 'FILE',
    help: 'A .csv, .csv.gz or .parquet file to write',
    fallback: 'CSV on stdout',
    commands: ['export'],
  }),
};
