import * as field from '../fields.js';
import { GATEWAY, optional, SERVE, SERVERS, setting } from '../setting.js';

export const outputs = {
  host: setting(field.text(), '127.0.0.1', {
    value: 'HOST',
    help: 'Address to listen on',
    commands: SERVERS,
  }),
  port: setting(field.wholeNumber(0, 65_535), '8080', {
    value: 'N',
    help: 'Port to listen on. 0 picks a free one',
    commands: SERVERS,
  }),
  stdout: setting(field.toggle(), 'true', { help: 'Print no line for each update', commands: GATEWAY }),
  record: optional(field.text(), {
    value: 'DIR',
    help: 'Folder to record the books to',
    fallback: 'off',
    commands: SERVE,
  }),
  logLevel: setting(field.oneOf(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']), 'info', {
    value: 'LEVEL',
    help: 'debug, info, warn, error or silent',
    more: '`trace` and `fatal` work too',
    commands: [...SERVERS, 'export', 'doctor'],
  }),
  drainDelay: setting(field.seconds(0), '0', {
    value: 'SECONDS',
    help: 'Time between failing readiness and closing',
    commands: GATEWAY,
  }),
};
