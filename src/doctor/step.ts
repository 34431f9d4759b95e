import type { Stream } from '../core/market/streams.js';

/** One line of the findings. docs/guides/troubleshooting.md describes its members, which `--json` prints. */
export interface Step {
  step:
    | 'dns'
    | 'proxy'
    | 'tcp'
    | 'tls'
    | 'rest'
    | 'listing'
    | 'websocket'
    | 'clock'
    | 'round-trip'
    | Stream
    | 'other'
    | 'books';
  result: 'ok' | 'warning' | 'failed' | 'skipped';
  /** What was seen. It can hold an exchange's or a proxy's words. */
  detail: string;
  /** The start of a frame that was not understood. */
  sample?: string;
  /** The likely cause, and what to do. */
  advice?: string;
  /** The numbers in `detail`. */
  figures?: Record<string, number>;
}

export function hasFailed({ result }: Step): boolean {
  return result === 'failed';
}

/** Such as `1 reply` or `2 replies`. */
export function counted(count: number, one: string, many: string = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}
