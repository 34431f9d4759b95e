import { createRequire } from 'node:module';
import { type Logger, pino, stdSerializers } from 'pino';
import type * as Pretty from 'pino-pretty';
import type { Environment } from './settings/environment.js';
import { withoutQuery } from '../outputs/http/without-query.js';
import { BoundedWriter } from '../util/bounded-writer.js';

/** The process's two output streams, neither of which can hold it up. */
export interface Terminal {
  stdout: BoundedWriter;
  stderr: BoundedWriter;
  /** Whether a person is watching stderr. */
  isInteractive: boolean;
  log: Logger;
}

export function openTerminal(level: string, env: Environment): Terminal {
  const stdout = new BoundedWriter(nonBlocking(process.stdout));
  const stderr = new BoundedWriter(nonBlocking(process.stderr));
  const isInteractive = process.stderr.isTTY;
  const format = isInteractive ? readableFormat(env) : (line: string): string => line;
  const log = pino(
    {
      level,
      base: undefined,
      formatters: { level: (label) => ({ level: label }) },
      serializers: {
        err: stdSerializers.err,
        req: ({ method, url }: { method: string; url: string }) => ({ method, url: withoutQuery(url) }),
      },
    },
    { write: (line) => stderr.write(format(line)) },
  );
  stdout.onLoss = (cause) =>
    log.warn(
      `stdout is ${cause === 'slow' ? 'not keeping up' : cause}, so update lines are dropped. See depthgate_stdout_dropped_total`,
    );
  stderr.onLoss = () =>
    void stderr
      .drained()
      .then(() =>
        log.warn('stderr was not keeping up, so log lines were dropped. See depthgate_log_dropped_total'),
      );
  return { stdout, stderr, isInteractive, log };
}

function readableFormat(env: Environment): (line: string) => string {
  // Loaded here, as only a terminal needs it.
  const { prettyFactory } = createRequire(import.meta.url)('pino-pretty') as typeof Pretty;
  return prettyFactory({
    colorize: !env.NO_COLOR && env.TERM !== 'dumb',
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss',
  });
}

/** Node writes to a terminal synchronously, so Ctrl-S or a slow SSH link would stop every book. Pipes are asynchronous already. */
function nonBlocking(stream: NodeJS.WriteStream): NodeJS.WriteStream {
  const { _handle: handle } = stream as { _handle?: { setBlocking?: (blocking: boolean) => void } };
  if (stream.isTTY && process.platform !== 'win32') handle?.setBlocking?.(false);
  return stream;
}
