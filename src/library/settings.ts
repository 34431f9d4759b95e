import type { Given } from '../cli/settings/given.js';
import { checkSettings } from '../cli/settings/load.js';
import type { Settings as Checked } from '../cli/settings/settings.js';
import { isRecord } from '../util/json.js';
import { didYouMean, errorMessage, quote } from '../util/text.js';
import type { Settings } from './types.js';

const KEYS = [
  'symbols',
  'venue',
  'demo',
  'seed',
  'maxBooks',
  'restUrl',
  'wsUrl',
  'venues',
  'streams',
  'lines',
  'updateSpeed',
  'snapshotDepth',
  'maxLag',
  'auditInterval',
  'logLevel',
] as const satisfies (keyof Settings & keyof Checked)[];

/** Holds a caller's settings to the gateway's rules. Throws a `TypeError` that names what is wrong. */
export function readSettings(settings: unknown): Checked {
  if (!isRecord(settings) || Symbol.iterator in settings)
    throw new TypeError("openBooks() takes an object of settings, such as { symbols: ['BTCUSDT'] }");
  const { onError, ...rest } = settings;
  if (onError !== undefined && typeof onError !== 'function')
    throw new TypeError('onError must be a function');

  const given: Given = new Map([['logLevel', { value: 'silent', source: 'logLevel' }]]);
  for (const [name, value] of Object.entries(rest)) {
    const key = KEYS.find((known) => known === name);
    if (!key) {
      const hint = didYouMean(name, KEYS) || ` It has ${KEYS.join(', ')} and onError`;
      throw new TypeError(`openBooks() has no setting ${quote(name)}.${hint}`);
    }
    if (value !== undefined) given.set(key, { value: asText(value), source: key });
  }
  try {
    return checkSettings(given, 'serve');
  } catch (error) {
    throw new TypeError(errorMessage(error), { cause: error });
  }
}

/** The schema reads single values as text, which is how flags and files give them. */
function asText(value: unknown): unknown {
  return isSingle(value) ? String(value) : value;
}

function isSingle(value: unknown): boolean {
  return typeof value !== 'object' || value instanceof URL;
}
