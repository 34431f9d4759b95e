import { Player } from '../recording/player.js';
import { inspectRecordings } from '../recording/recording.js';
import { type BoundedWriter, MAX_BACKLOG_BYTES } from '../util/bounded-writer.js';
import { aborted } from '../util/time.js';
import type { Context } from './context.js';
import { createGateway } from './gateway.js';

const PROGRESS_INTERVAL_MS = 200;
const BAR_WIDTH = 20;
const CLEAR_LINE = '\x1b[K';

export async function replay(context: Context): Promise<void> {
  const { settings, stdout, log, stop } = context;
  const recordings = await inspectRecordings(
    context.operands,
    (message) => log.warn(message),
    settings.venue,
  );
  if (recordings.some(({ label }) => label?.simulated)) {
    log.warn('These recordings hold simulated prices, which do not come from an exchange');
  }
  const gateway = await createGateway(context);
  gateway.market.provenance = 'replay';
  const stopped = aborted(stop);
  const stdoutDrained = (): Promise<void> => Promise.race([stdout.drained(), stopped]);
  const player = new Player(gateway.market, recordings, {
    decoderOf: ({ decoders }) => decoders[settings.decoder],
    venue: settings.venue,
    speed: settings.speed,
    // Unlike a market, a recording can wait, so no line is ever dropped.
    backpressure: () => (stdout.backlog > MAX_BACKLOG_BYTES / 4 ? stdoutDrained() : undefined),
    log,
  });
  await gateway.listen();

  const hideProgress = context.isInteractive ? showProgress(player, context.stderr) : undefined;
  await player.play(stop);
  await stdoutDrained();
  hideProgress?.();

  const { books } = gateway.market;
  if (!stop.aborted) {
    for (const { name } of books.filter((entry) => !entry.hasBeenLive)) {
      log.warn(
        `${name} never went live: its files hold no usable snapshot. Is the first day's file missing?`,
      );
    }
    log.info(`Replay finished after ${books.reduce((sum, { updates }) => sum + updates, 0)} updates`);
  }
  await gateway.close();
}

/** Returns a function that removes it. The cursor rests at the line's start, so other output simply overwrites it. */
function showProgress(player: Player, stderr: BoundedWriter): () => void {
  const timer = setInterval(() => {
    const { progress, position } = player;
    const bar = '#'.repeat(Math.round(progress * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
    const time = new Date(position).toISOString().slice(0, 19);
    stderr.write(`[${bar}] ${Math.floor(progress * 100)}% ${time}Z${CLEAR_LINE}\r`);
  }, PROGRESS_INTERVAL_MS);
  return () => {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  };
}
