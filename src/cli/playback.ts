// What replay and export share: recordings, played into a market.
import { Market } from '../core/market/market.js';
import { describeProblem } from '../core/market/status.js';
import { type Pace, Player } from '../recording/player.js';
import { inspectRecordings } from '../recording/recording.js';
import { UsageError } from '../util/usage-error.js';
import type { Context } from './context.js';

const PROGRESS_INTERVAL_MS = 200;
const BAR_WIDTH = 20;
const CLEAR_LINE = '\x1b[K';

export interface Playback {
  /** Its books stand at `--from`. Nothing has listened to it yet. */
  market: Market;
  player: Player;
  /** Plays the rest, with progress on a terminal, and warns of books that gave nothing. */
  play(signal: AbortSignal): Promise<void>;
}

export async function openPlayback(context: Context, pace: Pace): Promise<Playback> {
  const { settings, operands, log, stop } = context;
  const { venue, decoder, from, to } = settings;
  const recordings = await inspectRecordings(operands, (message) => log.warn(message), venue);
  if (recordings.some(({ label, raw }) => (label ?? raw)?.simulated)) {
    log.warn('These recordings hold simulated prices, which do not come from an exchange');
  }
  const market = new Market();
  market.provenance = 'replay';
  market.streams = settings.streams;
  const player = new Player(market, recordings, {
    ...pace,
    decoder,
    keepsFrames: false,
    venue,
    from,
    to,
    log,
  });
  await withProgress(context, player, player.seek(stop));
  if (player.isOver && !stop.aborted) {
    const [begin, last] = [recordings[0].first.ms, player.position].map((ms) => new Date(ms).toISOString());
    const before = last > begin ? `, and their last line before it is of ${last}` : '';
    throw new UsageError(
      `The window of --from and --to holds no line. The recordings begin at ${begin}${before}`,
    );
  }

  async function play(signal: AbortSignal): Promise<void> {
    await withProgress(context, player, player.play(signal));
    if (signal.aborted) return;
    for (const { name, problem } of market.books.filter((entry) => !entry.hasBeenLive)) {
      if (recordings[0].raw && problem) {
        log.warn(`${name} never went live (${describeProblem(problem)})`);
        continue;
      }
      const cause = (from ?? to) === undefined ? ". Is the first day's file missing?" : ' for this window';
      log.warn(`${name} never went live: its files hold no usable snapshot${cause}`);
    }
  }
  return { market, player, play };
}

/** The cursor rests at the line's start, so other output simply overwrites the bar. */
async function withProgress(
  { isInteractive, stderr }: Context,
  player: Player,
  work: Promise<void>,
): Promise<void> {
  if (!isInteractive) return work;
  const timer = setInterval(() => {
    const { progress, position } = player;
    const bar = '#'.repeat(Math.round(progress * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
    const time = new Date(position).toISOString().slice(0, 19);
    stderr.write(`[${bar}] ${Math.floor(progress * 100)}% ${time}Z${CLEAR_LINE}\r`);
  }, PROGRESS_INTERVAL_MS);
  await work.finally(() => {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  });
}
