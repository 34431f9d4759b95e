import { z } from 'zod';
import { access } from './topics/access.js';
import { books } from './topics/books.js';
import { cluster } from './topics/cluster.js';
import { compat } from './topics/compat.js';
import { doctor } from './topics/doctor.js';
import { exchange } from './topics/exchange.js';
import { operations } from './topics/operations.js';
import { orders } from './topics/orders.js';
import { outputs } from './topics/outputs.js';
import { replay } from './topics/replay.js';
import { simulator } from './topics/simulator.js';
import { watch } from './topics/watch.js';

/** The settings under their headings in `--help`. */
export const TOPICS = {
  Books: books,
  'Replay and export': replay,
  'The exchange': exchange,
  'The simulated exchange': simulator,
  Outputs: outputs,
  Operations: operations,
  'Access and limits': access,
  "Binance's own API": compat,
  Cluster: cluster,
  Orders: orders,
  Troubleshooting: doctor,
  'The gateway to watch': watch,
};

/** Every setting, once. Flags, variables, the file's keys, `--help` and the docs' table all follow from this. */
export const settingsSchema = z.object({
  ...books,
  ...replay,
  ...exchange,
  ...simulator,
  ...outputs,
  ...operations,
  ...access,
  ...compat,
  ...cluster,
  ...orders,
  ...doctor,
  ...watch,
});

export type Settings = z.infer<typeof settingsSchema> & {
  /** Nobody asked for `port`, so another will do if it is in use. */
  mayChangePort?: boolean;
  /** `symbols` as they were written, with their case and marks. */
  spellings?: string[];
};
export type SettingKey = keyof typeof settingsSchema.shape;
