// A simulated clock for tests whose parts all run in this process, over real sockets. It moves only while a test
// waits, and only once every byte sent has been read. So a wait costs no real time, and load changes nothing.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';

const STEP_MS = 10;
const POLL_TIMEOUT_MS = 120_000;
/** Real time. Bytes that are on their way for longer are going to another process, or nowhere. */
const MAX_TRANSIT_MS = 5000;
const realNow = performance.now.bind(performance);

/** The two ends of each connection that was made under the clock. */
const ends = { client: new Map(), server: new Map() };

/** From here to the end of the test, timers, `Date` and `performance.now()` follow `elapse` and `poll`. */
export function simulateClock() {
  if (vi.isFakeTimers()) return;
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
  });
  const onClient = ({ socket }) => {
    ends.client.set(socket, undefined);
    socket.once('connect', () => ends.client.set(socket, socket.localPort));
  };
  const onServer = ({ socket }) => ends.server.set(socket.remotePort, socket);
  subscribe('net.client.socket', onClient);
  subscribe('net.server.socket', onServer);
  onTestFinished(() => {
    unsubscribe('net.client.socket', onClient);
    unsubscribe('net.server.socket', onServer);
    ends.client.clear();
    ends.server.clear();
    vi.useRealTimers();
  });
}

/** Lets `ms` of simulated time pass. `onStep` is called every few ms of it. */
export async function elapse(ms, onStep) {
  for (let left = ms; left > 0; left -= STEP_MS) {
    await untilDelivered();
    await onStep?.();
    vi.advanceTimersByTime(Math.min(left, STEP_MS));
  }
  await untilDelivered();
}

/** `expect.poll`, which lets simulated time pass if the test has such a clock. */
export function poll(read, { timeout = POLL_TIMEOUT_MS } = {}) {
  if (!vi.isFakeTimers()) return expect.poll(read);
  const matchers = (refine) =>
    new Proxy(
      {},
      {
        get: (_, name) =>
          name === 'not'
            ? matchers((assertion) => assertion.not)
            : (...expected) => retry(async () => refine(expect(await read()))[name](...expected), timeout),
      },
    );
  return matchers((assertion) => assertion);
}

async function retry(check, timeout) {
  for (let waited = 0; ; waited += STEP_MS) {
    await untilDelivered();
    try {
      return await check();
    } catch (error) {
      if (waited >= timeout) throw error;
    }
    vi.advanceTimersByTime(STEP_MS);
  }
}

/** What was read in one turn of the event loop can be answered in the next, so it takes a few calm ones. */
async function untilDelivered() {
  const startedAt = realNow();
  for (let calmTurns = 0; calmTurns < 3;) {
    await setImmediate();
    const busy = [...ends.client].filter(([client, port]) => isBusy(client, ends.server.get(port)));
    calmTurns = busy.length > 0 ? 0 : calmTurns + 1;
    if (realNow() - startedAt > MAX_TRANSIT_MS) for (const [client] of busy) ends.client.delete(client);
  }
}

function isBusy(client, server) {
  if (client.destroyed && (server?.destroyed ?? true)) ends.client.delete(client);
  if (!server) return !client.destroyed;
  return isOnItsWay(client, server) || isOnItsWay(server, client);
}

function isOnItsWay(from, to) {
  const isReading = to.readable && !to.isPaused() && to.readableLength < to.readableHighWaterMark;
  return isReading && (from.destroyed || from.bytesWritten > to.bytesRead);
}
