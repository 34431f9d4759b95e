// The faults that a user can start by name, and the parameters that each takes.
import { z } from 'zod';
import type { Faults } from './faults.js';

export interface NamedFault {
  /** Each has a description that completes the sentence "It must be …". */
  parameters: Record<string, z.ZodType>;
  /** It strikes the connections that are open now, and so does nothing without one. */
  needsConnection: boolean;
  /** Throws a `ZodError` for a bad parameter, and a `RangeError` if this exchange cannot have the fault. */
  start(faults: Faults, given: Record<string, string>): void;
}

function fault<Shape extends Record<string, z.ZodType>>(
  parameters: Shape,
  start: (faults: Faults, values: z.infer<z.ZodObject<Shape>>) => void,
): NamedFault {
  const schema = z.object(parameters);
  return { parameters, needsConnection: false, start: (faults, given) => start(faults, schema.parse(given)) };
}

const connectionFault: typeof fault = (parameters, start) => ({
  ...fault(parameters, start),
  needsConnection: true,
});

function decimal(least: number, most: number): z.ZodType<number> {
  const number = z
    .string()
    .regex(/^-?\d+(\.\d+)?$/)
    .transform(Number);
  return number.pipe(z.number().min(least).max(most)).describe(`a number from ${least} to ${most}`);
}

function whole(least: number, most: number): z.ZodType<number> {
  return decimal(least, most).refine(Number.isInteger).describe(`a whole number from ${least} to ${most}`);
}

function oneOf<const Choice extends string>(...choices: Choice[]): z.ZodType<Choice> {
  return z.enum(choices).describe(`one of ${choices.join(', ')}`);
}

function optional<Value>(type: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return type.optional().describe(type.description ?? '');
}

const seconds = decimal(0, 3600);
const status = whole(400, 599);
const symbol = z.string().optional();
const fieldName = z
  .string()
  .regex(/^\w{1,64}$/)
  .describe('a name of letters, digits and underscores');
const count = optional(
  z
    .union([z.literal('all').transform(() => Infinity), whole(1, 1_000_000)])
    .describe('a whole number from 1 to 1000000, or all'),
);

export const NAMED_FAULTS: Record<string, NamedFault> = {
  'drop-connections': connectionFault({}, (faults) => faults.dropConnections()),
  'dead-socket': connectionFault({}, (faults) => faults.deadSocket()),
  shutdown: connectionFault({ seconds }, (faults, { seconds }) => faults.serverShutdown(seconds * 1000)),
  stall: connectionFault(
    {
      symbol,
      stream: optional(oneOf('depth', 'bookTicker', 'trade')),
      until: optional(oneOf('resubscribe')),
    },
    (faults, stall) => faults.stall(stall),
  ),
  throttle: connectionFault({ pace: decimal(0.01, 1) }, (faults, { pace }) => faults.throttle(pace)),
  garbage: connectionFault({}, (faults) => faults.garbage()),
  lag: fault(
    { seconds, on: optional(oneOf('all', 'existing', 'future')) },
    (faults, { seconds, on = 'all' }) => faults.lag(seconds * 1000, { on }),
  ),
  'late-pongs': fault({ seconds }, (faults, { seconds }) => faults.latePongs(seconds * 1000)),
  'refuse-connections': fault({ status, count }, (faults, { status, count }) =>
    faults.refuseUpgrades(status, { count }),
  ),
  'ignore-requests': fault({ count }, (faults, times) => faults.ignoreRequests(times)),
  'refuse-subscriptions': fault(
    { symbol, stream: optional(oneOf('depth', 'bookTicker', 'trade')), count },
    (faults, scope) => faults.refuseSubscriptions(scope),
  ),
  block: fault({ cause: oneOf('country', 'rate') }, (faults, { cause }) => faults.block(cause)),
  'rename-field': fault({ from: fieldName, to: fieldName }, (faults, { from, to }) =>
    faults.renameField(from, to),
  ),
  maintenance: fault({}, (faults) => faults.maintenance()),
  'bad-diffs': fault(
    { kind: oneOf('lose', 'repeat', 'overlap', 'garble', 'truncate', 'cross', 'omit'), symbol, count },
    (faults, { kind, ...scope }) => faults.diffs(kind, scope),
  ),
  quirk: fault(
    { kind: oneOf('reset', 'snapshot', 'empty', 'checksum'), symbol, count },
    (faults, { kind, ...scope }) => faults.quirk(kind, scope),
  ),
  'lose-trades': fault({ symbol, count }, (faults, scope) => faults.loseTrades(scope)),
  'bad-snapshots': fault(
    { kind: oneOf('hang', 'html', 'empty', 'cut', 'crossed', 'stale'), symbol, count },
    (faults, { kind, ...scope }) => faults.snapshots(kind, scope),
  ),
  'slow-snapshots': fault({ seconds, symbol, count }, (faults, { seconds, ...scope }) =>
    faults.delaySnapshots(seconds * 1000, scope),
  ),
  'rest-status': fault({ status, count }, (faults, { status, count }) => faults.status(status, { count })),
  'lag-rest': fault({ seconds }, (faults, { seconds }) => faults.lagRest(seconds * 1000)),
  'freeze-rest': fault({}, (faults) => faults.freezeRest()),
  'step-clock': fault({ seconds: decimal(-3600, 3600) }, (faults, { seconds }) =>
    faults.stepClock(Math.round(seconds * 1000)),
  ),
  'spend-weight': fault({ weight: whole(1, 1_000_000) }, (faults, { weight }) => faults.spendWeight(weight)),
};
