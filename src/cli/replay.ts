import type { Market } from '../core/market/market.js';
import { hasReaderLeft, MAX_BACKLOG_BYTES } from '../util/bounded-writer.js';
import { StartError } from '../util/start-error.js';
import { aborted, unlessAborted } from '../util/time.js';
import type { Context } from './context.js';
import { createGateway } from './gateway.js';
import { openPlayback } from './playback.js';

export async function replay(context: Context): Promise<void> {
  const { settings, stdout, log, stop } = context;
  const ending = new AbortController();
  const { signal } = ending;
  void aborted(stop).then(() => ending.abort());
  // It is waited for, so only an error can lose lines.
  stdout.onLoss = () => undefined;
  let failure: Error | undefined;
  process.stdout.once('error', (error: Error) => {
    if (!hasReaderLeft(error)) failure = error;
    ending.abort();
  });

  const playback = await openPlayback(context, {
    speed: settings.speed,
    // Unlike a market, a recording can wait, so nothing is ever dropped.
    backpressure() {
      const wait = stdout.backlog > MAX_BACKLOG_BYTES / 4 ? stdout.drained() : lockstep?.backpressure();
      return wait && unlessAborted(signal, wait);
    },
  });
  if (stop.aborted) return;
  const { market } = playback;
  const silentUpdates = countUpdates(market);
  const gateway = await createGateway(context, { market });
  const { lockstep } = gateway.feed;
  await gateway.listen();

  if (lockstep) {
    log.info(`Waiting for ${settings.waitForClients} of the feed's clients to subscribe`);
    await unlessAborted(signal, lockstep.gathered());
  }
  await playback.play(signal);
  await unlessAborted(signal, stdout.drained());
  if (lockstep && !signal.aborted) await unlessAborted(signal, lockstep.finish());
  if (!signal.aborted) log.info(`Replay finished after ${countUpdates(market) - silentUpdates} updates`);
  await gateway.close();
  if (failure) throw new StartError(`The lines on stdout are not complete: ${failure.message}`);
}

function countUpdates({ books }: Market): number {
  return books.reduce((sum, { updates }) => sum + updates, 0);
}
