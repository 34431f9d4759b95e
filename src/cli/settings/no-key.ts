import { isLoopback } from '../../client/scheme.js';
import { CONFIG_VARIABLE, type Environment } from './environment.js';
import type { Given } from './given.js';
import type { Settings } from './settings.js';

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
