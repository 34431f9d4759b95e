import * as field from '../fields.js';
import { optional, setting } from '../setting.js';

export const doctor = {
  recordRaw: optional(field.text(), {
    value: 'DIR',
    help: 'Folder to write every frame and REST reply to',
    more: 'See [Send a bug report](../guides/troubleshooting.md#send-a-bug-report)',
    fallback: 'off',
    commands: ['serve', 'doctor'],
  }),
  duration: setting(field.seconds(0.1, 3600), '10', {
    value: 'SECONDS',
    help: 'How long to try the venues',
    commands: ['doctor'],
  }),
  json: setting(field.toggle(), 'false', { help: 'Print the findings as JSON', commands: ['doctor'] }),
};
