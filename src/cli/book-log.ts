import type { Logger } from 'pino';
import type { Market } from '../core/market/market.js';
import { describeProblem, type Reason } from '../core/market/status.js';

/** These strike many books at once, and are logged once where they happen. */
const SHARED_REASONS: Reason[] = [
  'starting',
  'disconnected',
  'rate-limited',
  'restricted-location',
  'no-broker',
];

export function logBookEvents(market: Market, log: Logger): void {
  market.listen('onStatus', ({ name, problem, updateId }) => {
    if (!problem) return log.info({ symbol: name, updateId }, `${name} is live`);
    if (problem.reason === 'removed') return log.info({ symbol: name }, `${name} was removed`);
    const level = SHARED_REASONS.includes(problem.reason) ? 'debug' : 'warn';
    log[level]({ symbol: name, reason: problem.reason }, `${name} is not live (${describeProblem(problem)})`);
  });
  market.listen('onTwins', ({ name }, meant) => {
    const twins = market.twins.of(name)?.join(' and ') ?? '';
    log.warn(
      { symbol: name },
      `${name} fits ${twins}, which are different markets. Following ${meant.join(', ')}`,
    );
  });
  logAudits(market, log);
}

export function logAudits(market: Market, log: Logger): void {
  market.listen('onAudit', ({ name }, audit) => {
    if (audit.mismatches === 0) log.debug({ symbol: name, ...audit }, `${name} agrees with a fresh snapshot`);
    else
      log.error(
        { symbol: name, ...audit },
        `Audit mismatch: ${name} differed from a fresh snapshot, and was repaired`,
      );
  });
}
