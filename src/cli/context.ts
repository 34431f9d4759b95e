import type { Settings } from './settings/settings.js';
import type { Terminal } from './terminal.js';

/** What each command runs with. */
export interface Context extends Terminal {
  settings: Settings;
  operands: string[];
  /** Aborts on SIGINT or SIGTERM. */
  stop: AbortSignal;
  /** Aborts on a second such signal, from someone who will not wait. */
  hurry: AbortSignal;
}
