import { Socket } from 'node:net';
import { onTestFinished, vi } from 'vitest';

/** Until the test ends, this process can connect to these servers and no others. Gives the attempts that it refused. */
export function confineTo(...urls: string[]) {
  const allowed = urls.map((url) => new URL(url).host);
  const refused: string[] = [];
  const { connect } = Socket.prototype;
  const spy = vi.spyOn(Socket.prototype, 'connect').mockImplementation(function (...args) {
    // Node passes on arguments that it has already put in order as one list.
    const [{ host, port }] = args.flat();
    if (allowed.includes(`${host}:${port}`)) return connect.apply(this, args);
    refused.push(`${host}:${port}`);
    throw new Error(`This test may not reach ${host}:${port}`);
  });
  onTestFinished(() => spy.mockRestore());
  return refused;
}
