import { randomUUID } from 'node:crypto';
import { open, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { errorCode, errorMessage } from '../../util/text.js';
import { UsageError } from '../../util/usage-error.js';

/** Where an export goes. */
export interface Destination {
  stream: Writable;
  /** Call once `stream` has taken everything. */
  keep(): Promise<void>;
  /** Removes what was not kept. */
  tidy?(): Promise<void>;
}

/** For a stream that is never ended, as stdout is. The process must not exit ahead of its last write. */
export function streamDestination(stream: Writable): Destination {
  return {
    stream,
    keep: () =>
      new Promise((resolve, reject) => stream.write('', (error) => (error ? reject(error) : resolve()))),
  };
}

/** Writes to a hidden file beside `path`, which gets its name only once it is whole and on the disk. */
export async function fileDestination(path: string): Promise<Destination> {
  const existing = await stat(path).catch(() => undefined);
  if (existing && !existing.isFile()) throw new UsageError(`Cannot write ${path}: it is not a file`);
  const partial = join(dirname(path), `.depthgate-${randomUUID()}.partial`);
  const file = await open(partial, 'wx').catch((error: unknown) => {
    const cause = errorCode(error) === 'ENOENT' ? 'its folder does not exist' : errorMessage(error);
    throw new UsageError(`Cannot write ${path}: ${cause}`);
  });
  const stream = file.createWriteStream({ flush: true });
  return {
    stream,
    keep: () => rename(partial, path),
    async tidy() {
      stream.destroy();
      await rm(partial, { force: true });
    },
  };
}
