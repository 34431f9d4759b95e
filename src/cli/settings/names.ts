// How each setting is written as a flag, a variable and a key.
import { about, type About } from './setting.js';
import { type SettingKey, settingsSchema, TOPICS } from './settings.js';

export interface SettingInfo extends About {
  key: SettingKey;
  flag: string;
  variable: string;
}

/** One name for a setting, as a flag, a variable and a key. */
export interface Spelling {
  setting: SettingInfo;
  flag: string;
  variable: string;
  key: string;
  /** Such as `--no-stdout`: true turns the setting off. */
  negated: boolean;
}

function spell(key: string): Pick<Spelling, 'flag' | 'variable'> {
  const words = key.split(/(?=[A-Z])/);
  return {
    flag: `--${words.join('-').toLowerCase()}`,
    variable: `DEPTHGATE_${words.join('_').toUpperCase()}`,
  };
}

/** `doctor` runs the gateway's engine, and so uses all of its settings. */
const ENGINE_SETTINGS = { ...TOPICS.Books, ...TOPICS['The exchange'] };

export const SETTINGS: SettingInfo[] = Object.entries(settingsSchema.shape).map(([key, type]) => {
  const info = about.get(type) as About;
  const commands =
    key in ENGINE_SETTINGS ? [...new Set([...info.commands, 'doctor' as const])] : info.commands;
  return { ...info, commands, key: key as SettingKey, ...spell(key) };
});

/** Each setting's own name, and the opposite name of each switch. */
export const SPELLINGS: Spelling[] = SETTINGS.flatMap((setting) => {
  const { key, value } = setting;
  const names = value ? [key] : [key, `no${key[0].toUpperCase()}${key.slice(1)}`];
  return names.map((name) => ({ setting, key: name, ...spell(name), negated: name !== key }));
});
