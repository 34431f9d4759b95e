import { ADVICE } from './advice.js';
import type { VenueReport } from './examine.js';
import { counted, type Step } from './step.js';

const LONG_PAUSE_MS = 1000;
const LABELS: Partial<Record<Step['step'], string>> = {
  dns: 'DNS',
  tcp: 'TCP',
  tls: 'TLS',
  rest: 'REST',
  websocket: 'WebSocket',
  'round-trip': 'round trip',
};
const RESULTS: Record<Step['result'], string> = { ok: 'ok', warning: 'WARN', failed: 'FAIL', skipped: '-' };
const [RESULT_WIDTH, LABEL_WIDTH] = [6, 12];
const INDENT = ' '.repeat(2 + RESULT_WIDTH + LABEL_WIDTH);

/** What `--json` prints. */
export interface Report {
  /** Every book went live. */
  ok: boolean;
  version: string;
  node: string;
  simulated: boolean;
  seconds: number;
  /** The longest time for which this process did not get to its sockets. */
  longestPauseMs: number;
  venues: VenueReport[];
  /** The file that `--record-raw` wrote. */
  rawFile?: string;
}

/** The report for a person, a line at a time. */
export function reportLines(report: Report): string[] {
  const { version, node, simulated, seconds, longestPauseMs, venues, rawFile } = report;
  const lines = [
    `depthgate ${version} on Node ${node}, ${seconds} s${simulated ? ' against the simulated exchange' : ''}`,
    ...venues.flatMap(({ venue, steps }) => ['', venue, ...stepLines(steps)]),
    '',
    summaryOf(report),
    ...(longestPauseMs > LONG_PAUSE_MS
      ? [`This process was held up for ${longestPauseMs} ms at a time. ${ADVICE.shortOfCpu}.`]
      : []),
    ...(rawFile === undefined ? [] : [`The traffic is in ${rawFile}`]),
  ];
  // Others' text must not split a line, or steer the terminal.
  return lines.map((line) => line.replace(/\p{C}/gu, '?'));
}

/** One cause often fails several steps. Its advice stands under the first. */
function stepLines(steps: Step[]): string[] {
  return steps.flatMap(({ step, result, detail, sample, advice }, index) => [
    `  ${RESULTS[result].padEnd(RESULT_WIDTH)}${(LABELS[step] ?? step).padEnd(LABEL_WIDTH)}${detail}`,
    ...(sample === undefined ? [] : [`${INDENT}Such as: ${sample}`]),
    ...(advice && steps.findIndex((other) => other.advice === advice) === index
      ? [`${INDENT}-> ${advice}.`]
      : []),
  ]);
}

function summaryOf({ ok, venues }: Report): string {
  const books = venues.flatMap(({ books }) => books);
  const wentLive = books.filter(({ wentLive }) => wentLive).length;
  const troubled = venues.filter(({ steps }) =>
    steps.some(({ result }) => result === 'failed' || result === 'warning'),
  );
  const outcome = ok ? 'Every book went live.' : `${wentLive} of ${counted(books.length, 'book')} went live.`;
  return troubled.length > 0
    ? `${outcome} See the findings for ${troubled.map(({ venue }) => venue).join(', ')}.`
    : outcome;
}
