import * as field from '../fields.js';
import { type Command, optional, setting } from '../setting.js';

const commands: Command[] = ['simulate'];

export const simulator = {
  bursty: setting(field.toggle(), 'false', {
    help: 'Let nine books in ten tick in bursts, with pauses between',
    more: 'See [Imitate a real exchange](simulator.md#imitate-a-real-exchange)',
    commands,
  }),
  roundTrip: setting(field.seconds(0, 60), '0', {
    value: 'SECONDS',
    help: 'Round trip of every socket and REST request',
    commands,
  }),
  restTime: setting(field.seconds(0, 60), '0', {
    value: 'SECONDS',
    help: 'Longest random time that a REST reply takes on top of that',
    commands,
  }),
  oldSnapshots: setting(field.toggle(), 'false', {
    help: "Answer subscriptions with Bybit's snapshots of 1 to 3 s ago",
    commands,
  }),
  levels: optional(field.wholeNumber(10, 50_000), {
    value: 'N',
    help: 'Least levels on each side of a book',
    more: 'Use a few hundred for hundreds of books',
    fallback: '6000 for most',
    commands,
  }),
};
