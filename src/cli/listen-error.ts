import type { Settings } from './settings/settings.js';
import { StartError } from '../util/start-error.js';
import { errorCode, errorMessage } from '../util/text.js';

export function listenError({ host, port }: Settings, error: unknown): StartError {
  const cause =
    errorCode(error) === 'EADDRINUSE'
      ? 'the port is in use. Choose another with --port'
      : `${errorMessage(error)}. Check --host and --port`;
  return new StartError(`Cannot listen on ${host}:${port}: ${cause}`);
}
