// Turns what the engine did on one venue into steps.
import type { MarketBook } from '../core/market/market-book.js';
import { describeProblem, type Problem, type Reason } from '../core/market/status.js';
import type { Stream } from '../core/market/streams.js';
import type { Adapter } from '../exchanges/adapter.js';
import { describeSkipped } from '../ingest/listing.js';
import { type Source, WRONG_CLOCK_MS } from '../ingest/source.js';
import { quote } from '../util/text.js';
import { ADVICE, ADVICE_BY_REASON, adviceForStatus } from './advice.js';
import { counted, hasFailed, type Step } from './step.js';
import { FRAME_KINDS, type FrameKind, type Traffic } from './traffic.js';

const MAX_NAMES_SHOWN = 5;
const MAX_QUOTED = 300;
/** The detail of a book with one of these repeats that of an earlier step. */
const REASONS_OF_A_VENUE: Reason[] = ['disconnected', 'rate-limited', 'restricted-location'];

export interface Trial {
  adapter: Adapter;
  source: Source;
  traffic: Traffic;
  books: MarketBook[];
  /** The steps on the way to its hosts. */
  route: Step[];
  /** Why its books could not be added, as with a pattern that matches nothing. */
  loadFailure: string | undefined;
  /** Takes the secrets out of someone else's text. */
  hide: (text: string) => string;
}

export function findingsOf(trial: Trial): Step[] {
  const steps = [
    ...trial.route,
    restStep(trial),
    listingStep(trial),
    webSocketStep(trial),
    clockStep(trial),
    roundTripStep(trial),
    ...FRAME_KINDS.flatMap((kind) => streamStep(kind, trial) ?? []),
  ];
  // What is wrong with the way to a host explains every later failure.
  const explained = trial.route.some(hasFailed) ? steps.map((step) => withoutGuess(step, trial)) : steps;
  return [...explained, ...bookSteps(trial, steps.some(hasFailed))];
}

function withoutGuess(step: Step, { route }: Trial): Step {
  const isGuess = step.advice === ADVICE.noAnswer || step.advice === ADVICE.noWebSocket;
  return isGuess && !route.includes(step) ? { ...step, advice: undefined } : step;
}

/** The engine tells a blocked country from a ban, which can share a status. */
function adviceForRefusal(problem: Problem | undefined, status: number | undefined): string | undefined {
  const reason = problem?.reason;
  if (reason === 'restricted-location' || reason === 'rate-limited') return ADVICE_BY_REASON[reason];
  return status === undefined ? undefined : adviceForStatus(status);
}

function restStep({ source, traffic, hide }: Trial): Step {
  const { replies, bad, firstBad } = traffic.rest;
  const figures = { replies, errors: bad };
  if (replies === 0)
    return { step: 'rest', result: 'failed', detail: 'no reply', advice: ADVICE.noAnswer, figures };
  if (!firstBad) return { step: 'rest', result: 'ok', detail: counted(replies, 'reply', 'replies'), figures };
  const { path, status, words } = firstBad;
  const answer = status === 200 ? 'HTTP 200 with no data' : `HTTP ${status}`;
  const said = words && ` ${quote(hide(words), MAX_QUOTED)}`;
  const isOccasional = bad < replies && !source.rest.refusal;
  return {
    step: 'rest',
    result: isOccasional ? 'warning' : 'failed',
    detail: `${bad} of ${counted(replies, 'request')} failed. ${path} got ${answer}${said}`,
    advice: isOccasional && status < 500 ? undefined : adviceForRefusal(source.rest.refusal, status),
    figures,
  };
}

function listingStep({ source, traffic }: Trial): Step {
  const { failure, size: listed, skippedRows } = source.listing;
  if (listed !== undefined) {
    const figures = { symbols: listed };
    const step: Step = { step: 'listing', result: 'ok', detail: counted(listed, 'symbol'), figures };
    if (skippedRows.length === 0) return step;
    const detail = `${step.detail}, and ${counted(skippedRows.length, 'row')} not understood, such as ${describeSkipped(skippedRows[0])}`;
    return { ...step, result: 'warning', detail, advice: ADVICE.changed };
  }
  if (!failure) return { step: 'listing', result: 'failed', detail: 'it was not complete in time' };
  const { detail = failure.reason } = failure;
  // Only REST's own step knows the status of a reply.
  const isExplained = traffic.rest.bad > 0 || traffic.connections.refusedWith !== undefined;
  const guess = /not a listing|is an error|was refused/.test(detail) ? ADVICE.changed : ADVICE.noAnswer;
  const advice = adviceForRefusal(failure, undefined) ?? (isExplained ? undefined : guess);
  return { step: 'listing', result: 'failed', detail, advice };
}

function webSocketStep({ source, traffic, books }: Trial): Step {
  const { tried, lost, lastCause, refusedWith } = traffic.connections;
  const open = source.connections;
  const figures = { tried, lost, open };
  if (tried === 0) return { step: 'websocket', result: 'skipped', detail: 'no book could be subscribed to' };
  if (lastCause === undefined) {
    if (open > 0 || hasFrames(traffic))
      return { step: 'websocket', result: 'ok', detail: `${counted(tried, 'connection')} opened`, figures };
    return { step: 'websocket', result: 'failed', detail: 'no answer', advice: ADVICE.noWebSocket, figures };
  }
  const problems = [source.listing.failure, ...books.map(({ problem }) => problem)];
  const blocked = problems.find((problem) => problem?.reason === 'restricted-location');
  const isGarbled = FRAME_KINDS.some((kind) => traffic.frames[kind].notUnderstood > 0);
  return {
    step: 'websocket',
    result: books.some(({ live }) => live) ? 'warning' : 'failed',
    detail: `${lost} of ${counted(tried, 'connection')} failed or ended: ${lastCause}`,
    advice: adviceForRefusal(blocked, refusedWith) ?? (isGarbled ? ADVICE.changed : ADVICE.noWebSocket),
    figures,
  };
}

function clockStep({ source }: Trial): Step {
  const offsetMs = source.clockOffsetMs;
  if (offsetMs === undefined)
    return { step: 'clock', result: 'skipped', detail: 'the exchange told no time' };
  const detail = `${Math.abs(offsetMs)} ms ${offsetMs < 0 ? 'behind' : 'ahead of'} the exchange's`;
  const step: Step = { step: 'clock', result: 'ok', detail, figures: { offsetMs } };
  // The time that a message takes to get here looks like a clock that is ahead.
  const isWrong = Math.abs(offsetMs) > WRONG_CLOCK_MS + (source.linesOptions.clock.leastRoundTripMs ?? 0);
  return isWrong ? { ...step, result: 'warning', advice: ADVICE.wrongClock } : step;
}

function roundTripStep({ source }: Trial): Step {
  const { clock, limits } = source.linesOptions;
  if (clock.leastRoundTripMs === undefined)
    return { step: 'round-trip', result: 'skipped', detail: 'no ping was answered' };
  const ms = Math.round(clock.leastRoundTripMs);
  const step: Step = { step: 'round-trip', result: 'ok', detail: `${ms} ms`, figures: { ms } };
  return ms > limits.leaseMs / 2 ? { ...step, result: 'warning', advice: ADVICE.farAway } : step;
}

/** Returns `undefined` for a stream that was not asked for, or that the exchange lacks. */
function streamStep(kind: FrameKind, trial: Trial): Step | undefined {
  const { traffic, books, hide } = trial;
  const { read, notUnderstood, refusals, sample, refusal } = traffic.frames[kind];
  const received = read + notUnderstood;
  if (kind !== 'other' && !isAskedFor(kind, trial)) return undefined;
  const refused =
    refusal === undefined ? '' : `, ${counted(refusals, 'refusal')}: ${quote(hide(refusal), MAX_QUOTED)}`;
  const step: Step = {
    step: kind,
    result: 'ok',
    detail: `${counted(received, 'frame')} received, ${read} read, ${notUnderstood} not understood${refused}`,
    figures: { received, read, notUnderstood, refusals },
  };
  if (sample !== undefined)
    return { ...step, result: 'failed', sample: hide(sample).slice(0, MAX_QUOTED), advice: ADVICE.changed };
  if (refusal !== undefined)
    return { ...step, result: read > 0 ? 'warning' : 'failed', advice: ADVICE.refused };
  if (received > 0 || (kind === 'other' && hasFrames(traffic))) return step;
  const isExpected = books.some(({ hasBeenLive }) => hasBeenLive);
  return isExpected ? { ...step, result: 'warning', advice: ADVICE.silent } : { ...step, result: 'skipped' };
}

function isAskedFor(stream: Stream, { adapter, source }: Trial): boolean {
  return (
    source.settings.streams.includes(stream) && (adapter.sync === 'rest' || adapter.streams.includes(stream))
  );
}

function hasFrames({ frames }: Traffic): boolean {
  return FRAME_KINDS.some((kind) => frames[kind].read + frames[kind].notUnderstood > 0);
}

/** A step for all books, and one for each reason why some are not live. `isExplained` says that an earlier step failed. */
function bookSteps({ books, loadFailure }: Trial, isExplained: boolean): Step[] {
  if (loadFailure !== undefined) return [{ step: 'books', result: 'failed', detail: loadFailure }];
  const wentLive = books.filter(({ hasBeenLive }) => hasBeenLive).length;
  const steps: Step[] = [
    {
      step: 'books',
      result: wentLive === books.length ? 'ok' : 'failed',
      detail: `${wentLive} of ${books.length} went live`,
      figures: { books: books.length, wentLive },
    },
  ];
  for (const reason of new Set(books.flatMap(({ problem }) => problem?.reason ?? []))) {
    const group = books.filter(({ problem }) => problem?.reason === reason);
    const names = group.slice(0, MAX_NAMES_SHOWN).map(({ name }) => name);
    const more = group.length > names.length ? ` and ${group.length - names.length} more` : '';
    const isVague = reason === 'starting' || reason === 'disconnected' || reason === 'snapshot-failed';
    const isSaidAbove = isExplained && REASONS_OF_A_VENUE.includes(reason);
    const why = isSaidAbove ? reason : describeProblem(group[0].problem ?? { reason });
    steps.push({
      step: 'books',
      result: group.every(({ hasBeenLive }) => hasBeenLive) ? 'warning' : 'failed',
      detail: `not live: ${names.join(', ')}${more} (${why})`,
      advice: isExplained && isVague ? undefined : ADVICE_BY_REASON[reason],
    });
  }
  return steps;
}
