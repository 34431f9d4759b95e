import type { Subscriber } from './subscriber.js';

/** What topics need of whoever follows them, be it a socket's subscriber or a caller in this process. */
export type Recipient = Pick<
  Subscriber,
  | 'reply'
  | 'deliver'
  | 'sendCurrent'
  | 'forget'
  | 'isBehind'
  | 'isAboutToMiss'
  | 'owe'
  | 'owedCount'
  | 'startOver'
  | 'handsOver'
>;
