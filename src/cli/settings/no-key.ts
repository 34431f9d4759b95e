import { isLoopback } from '../../client/scheme.js';
import { UsageError } from '../../util/usage-error.js';
import { CONFIG_VARIABLE, type Environment } from './environment.js';
import type { Given } from './given.js';
import type { FileEntry } from './settings-file.js';
import type { Settings } from './settings.js';
import { hasVariables } from './variables.js';

/** A file that takes its keys from a variable must get one. A variable of only spaces or commas holds none. */
export function checkKeysFromVariables({ apiKeys }: Settings, entries: FileEntry[]): void {
  const entry = entries.find(({ spelling }) => spelling.setting.key === 'apiKeys');
  if (apiKeys.length > 0 || !entry || !hasVariables(entry.value)) return;
  throw new UsageError(`${entry.source} takes its keys from a variable, which holds no key. Put one in it`);
}

/** Why it may be an accident that the gateway asks for no API key, if it asks for none. */
export function whyNoKey(
  { apiKeys, host }: Settings,
  given: Given,
  env: Environment,
  emptyFile: string | undefined,
): string | undefined {
  if (apiKeys.length > 0) return undefined;
  const empty =
    given.get('apiKeys')?.source ??
    ['DEPTHGATE_API_KEYS', CONFIG_VARIABLE].find((name) => env[name] === '') ??
    emptyFile;
  if (empty !== undefined) return `${empty} is empty`;
  const key = given.get('key');
  if (key) return `${key.source} is only for depthgate watch`;
  return isLoopback(host) ? undefined : `the gateway listens on ${host}`;
}
