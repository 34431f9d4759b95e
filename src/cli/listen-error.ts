import type { Settings } from './settings/settings.js';
import { errorCode, errorMessage } from '../util/text.js';

/** The settings are fine, but the machine does not allow them now. The exit code is 1. */
export class StartError extends Error {}

export function listenError({ host, port }: Settings, error: unknown): StartError {
  const cause =
    errorCode(error) === 'EADDRINUSE'
      ? 'the port is in use. Choose another with --port'
      : `${errorMessage(error)}. Check --host and --port`;
  return new StartError(`Cannot listen on ${host}:${port}: ${cause}`);
}
