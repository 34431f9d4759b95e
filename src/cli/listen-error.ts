import type { Settings } from './settings/settings.js';
import { StartError } from '../util/start-error.js';
import { errorCode, errorMessage } from '../util/text.js';

export function listenError(
  { host, port }: Pick<Settings, 'host' | 'port'>,
  error: unknown,
  flag: string = '--port',
): StartError {
  const cause =
    errorCode(error) === 'EADDRINUSE'
      ? `the port is in use. Choose another with ${flag}`
      : `${errorMessage(error)}. Check --host and ${flag}`;
  return new StartError(`Cannot listen on ${host}:${port}: ${cause}`);
}
