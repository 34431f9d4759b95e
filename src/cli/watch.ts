import { connect } from '../client/node.js';
import { StartError } from '../util/start-error.js';
import { type Address, ask, isRefusal } from '../viewers/ladder/rest.js';
import { Viewer } from '../viewers/ladder/viewer.js';
import type { Display } from '../viewers/watch/display.js';
import { FullScreen } from '../viewers/watch/full-screen.js';
import { PlainLines } from '../viewers/watch/plain-lines.js';
import { printable } from '../viewers/watch/text.js';
import { aborted, atMost } from '../util/time.js';
import { UsageError } from '../util/usage-error.js';
import type { Context } from './context.js';

/** How long the codes that restore the terminal wait for a slow one. */
const FLUSH_MS = 2000;

export async function watch({ settings: { url, key }, operands, stop }: Context): Promise<void> {
  const address = { url, key };
  const stopped = aborted(stop);
  const symbol = await Promise.race([findBook(address, operands[0]), stopped]);
  if (typeof symbol !== 'string') return;

  const { stdout, env } = process;
  const done = new AbortController();
  const quit = (): void => done.abort();
  const redraw = (): void => {
    if (!done.signal.aborted) display.draw(viewer);
  };
  const isScreen = stdout.isTTY && env.TERM !== 'dumb';
  const display: Display = isScreen ? new FullScreen(!env.NO_COLOR, { redraw, quit }) : new PlainLines();
  const viewer = new Viewer(address, connect, redraw);
  // A reader that leaves, as `head` does, is the usual end of a pipe.
  stdout.removeAllListeners('error').on('error', quit);
  viewer.follow(symbol);

  await Promise.race([stopped, aborted(done.signal)]);
  quit();
  viewer.close();
  display.close?.();
  await atMost(FLUSH_MS, new Promise((resolve) => stdout.write('', resolve)));
}

/** The gateway's own name for the book. What is wrong at the start is an error, and later only a state. */
async function findBook(address: Address, name: string): Promise<string> {
  const { username, password, host } = new URL(address.url);
  if (username || password) throw new UsageError('--url cannot hold a user or a password. Use --key');
  const { reply, failure } = await ask(address, (gateway) => gateway.getBook(name));
  if (reply) return reply.symbol;

  const { code, message } = failure;
  const cause = printable(isRefusal(failure) ? message : message.replace(/^.*?: /, ''));
  // The client itself refuses what no book can be called.
  if (code === 'BOOK_NOT_FOUND' || failure instanceof TypeError) throw new UsageError(cause);
  if (code === 'UNAUTHORIZED') {
    const problem = address.key ? 'refused the API key. Check' : 'needs an API key. Give it with';
    throw new UsageError(`The gateway at ${host} ${problem} --key or DEPTHGATE_KEY`);
  }
  if (code === 'UNREACHABLE' || code === 'TIMEOUT') {
    throw new StartError(
      `No gateway answers at ${address.url} (${cause}). Start one, or name another with --url`,
    );
  }
  throw new StartError(`${address.url} did not answer with a book (${cause}). Check --url`);
}
