import { type Problem, STATUS_BY_REASON } from '../core/market/status.js';
import type { BookState } from './messages.js';
import { PartJoiner } from './parts.js';

/** How long a hole in one ingest's diffs may wait for another that is behind. */
export const FILL_MS = 2000;

/** What an edge knows of one ingest's copy of one book. */
export class Holder {
  /** Null while it has no book. */
  updateId: number | null = null;
  generation = 0;
  problem: Problem | undefined;
  heardAt = 0;
  /** The generation that the edge has taken in. */
  taken: number | undefined;
  /** Its snapshot was set aside for one that was checked against the exchange more recently. */
  isOverruled = false;
  askedAt = -Infinity;
  isAnswering = false;
  /** Two ids with the same levels. A futures snapshot can have an id at which no diff ends. */
  twin: { theirs: number; ours: number } | undefined;
  /** Its last word on how current the book was at one id. Times are on our clock. */
  word: { updateId: number; confirmedAt: number; vouchedAt: number; isQuiet: boolean } | undefined;
  /** How late that word came. */
  latenessMs = 0;
  /** Its ids are not known to be those of the edge's book, so nothing that it says goes into that. */
  isStandby = false;
  /** One of its diffs, by which to tell whether they are. */
  sample: { updateId: number; ts: number } | undefined;
  /** The exchange's time of its book. */
  time = 0;
  /** Another ingest has shown a change that it lacks until its book reaches the time `ts`. */
  overtaken: { ts: number; since: number } | undefined;
  readonly parts = new PartJoiner();

  constructor(readonly ingest: string) {}

  /** Its update id, in the edge's terms. */
  get position(): number | null {
    return this.updateId === null || this.isStandby ? null : this.inOurTerms(this.updateId);
  }

  /** Until when its book is known to have been live and current. */
  get currentAt(): number {
    const { word, problem, overtaken } = this;
    return word && !problem ? Math.min(word.vouchedAt, overtaken?.since ?? Infinity) : -Infinity;
  }

  /** Whether it has a snapshot that would tell the edge something. */
  get hasNews(): boolean {
    return this.position !== null && this.taken !== this.generation && this.twin?.theirs !== this.updateId;
  }

  inOurTerms(updateId: number): number {
    return this.twin?.theirs === updateId ? this.twin.ours : updateId;
  }

  note(
    { updateId, generation, reason, detail, ageMs = 0, quiet = false }: BookState,
    now: number,
    sentAt: number,
  ): void {
    const confirmedAt = sentAt - ageMs;
    this.word =
      updateId === null
        ? undefined
        : { updateId, confirmedAt, vouchedAt: quiet ? sentAt : confirmedAt, isQuiet: quiet };
    this.latenessMs = now - sentAt;
    this.updateId = updateId;
    this.generation = generation;
    this.problem = reason && { reason, ...(detail !== undefined && { detail }) };
    if (updateId === null) this.isAnswering = false;
  }

  standBy(): void {
    this.isStandby = true;
    this.sample = this.twin = undefined;
  }

  overrule(): void {
    this.taken = this.generation;
    this.isOverruled = true;
  }

  reconsider(): void {
    if (this.isOverruled) this.taken = undefined;
  }

  /** The edge has thrown its book away. */
  startOver(): void {
    this.taken = this.twin = undefined;
    this.isOverruled = false;
    this.askedAt = -Infinity;
  }
}

/** Of the ingests' problems, the one with most hope. */
export function mildestProblem(holders: Holder[]): Problem | undefined {
  const problems = holders.flatMap(({ problem }) => problem ?? []);
  return problems.find(({ reason }) => STATUS_BY_REASON[reason] === 'syncing') ?? problems.at(0);
}
