import * as field from '../fields.js';
import { setting } from '../setting.js';

export const replay = {
  speed: setting(field.speed(), '1', { value: 'N|max', help: 'Multiple of real time', commands: ['replay'] }),
};
