import { toggle } from './fields.js';
import type { Spelling } from './names.js';
import type { SettingKey } from './settings.js';

/** Settings as one source gave them: unchecked, each with the name that an error should call it by. */
export type Given = Map<SettingKey, { value: unknown; source: string }>;

export function give(given: Given, { setting, negated }: Spelling, value: unknown, source: string): void {
  const turnsOff = negated ? toggle().safeParse(value).data : undefined;
  given.set(setting.key, { value: turnsOff === undefined ? value : String(!turnsOff), source });
}
