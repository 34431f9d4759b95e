import { setMaxListeners } from 'node:events';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Market } from '../core/market/market.js';
import { splitName } from '../core/market/symbol.js';
import { examine } from '../doctor/examine.js';
import { type Report, reportLines } from '../doctor/report.js';
import { Traffic } from '../doctor/traffic.js';
import { isVenueName, type VenueName, VENUES } from '../exchanges/registry.js';
import { RawRecorder } from '../recording/raw/raw-recorder.js';
import { Secrets } from '../util/secrets.js';
import { pause } from '../util/time.js';
import { UsageError } from '../util/usage-error.js';
import type { Context } from './context.js';
import type { Settings } from './settings/settings.js';
import { createUpstream } from './upstream.js';
import { VERSION } from './version.js';

export async function doctor(context: Context): Promise<void> {
  const { settings, stdout, stderr, isInteractive } = context;
  const venues = namesByVenue(settings);
  if (isInteractive) stderr.write(`Trying ${[...venues.keys()].join(', ')} for ${settings.duration} s\n`);
  const report = await examineAll(venues, context);
  // A reader such as `head` may leave early, and one such as `less` may take its time.
  stdout.onLoss = () => undefined;
  for (const line of settings.json ? JSON.stringify(report, null, 2).split('\n') : reportLines(report)) {
    stdout.write(`${line}\n`);
    await stdout.drained();
  }
  if (!report.ok) process.exitCode = 1;
}

/** An edge's settings can name markets of the matching engine, which no exchange has. */
function namesByVenue({ symbols, venue: defaultVenue }: Settings): Map<VenueName, string[]> {
  const venues = new Map<VenueName, string[]>();
  for (const name of symbols) {
    const { prefix: venue = defaultVenue } = splitName(name);
    if (isVenueName(venue)) venues.set(venue, [...(venues.get(venue) ?? []), name]);
  }
  if (venues.size === 0)
    throw new UsageError('--symbols names no book of an exchange, so there is nothing to try');
  return venues;
}

async function examineAll(
  venues: Map<VenueName, string[]>,
  { settings, log, stop }: Context,
): Promise<Report> {
  const { recordRaw, duration, decoder } = settings;
  const market = new Market();
  market.streams = settings.streams;
  const secrets = new Secrets();
  // The findings say all that the engine's log would.
  const isVerbose = log.isLevelEnabled('debug');
  const logAt = (level: string): typeof log =>
    isVerbose || log.level === 'silent' ? log : log.child({}, { level });
  const raw =
    recordRaw === undefined ? undefined : await RawRecorder.create(recordRaw, secrets, logAt('error'));
  const traffic = new Map<VenueName, Traffic>();
  const trafficOf = (venue: VenueName): Traffic => {
    const counts = traffic.get(venue) ?? new Traffic(VENUES[venue], decoder);
    traffic.set(venue, counts);
    return counts;
  };
  const observers = raw ? [raw.observerOf, trafficOf] : [trafficOf];
  const { upstream, demo } = createUpstream(market, settings, logAt('silent'), { observers, secrets });
  raw?.follow(market, settings.venue, VERSION);

  const ending = new AbortController();
  const { signal } = ending;
  setMaxListeners(0, signal);
  try {
    // Starting the demo's exchanges takes none of the time.
    await Promise.all([...venues.keys()].map((venue) => upstream.sourceOf(venue)));
    const pauses = monitorEventLoopDelay();
    pauses.enable();
    const startedAt = performance.now();
    void pause(duration * 1000, stop).then(() => ending.abort());
    upstream.start();
    const reports = await Promise.all(
      [...venues].map(([venue, names]) =>
        examine(venue, names, trafficOf(venue), { market, upstream, secrets, signal }),
      ),
    );
    const seconds = Math.round((performance.now() - startedAt) / 100) / 10;
    pauses.disable();
    upstream.close();
    await raw?.close();
    return {
      ok: reports.every(({ ok }) => ok),
      version: VERSION,
      node: process.versions.node,
      simulated: settings.demo,
      seconds,
      longestPauseMs: Math.round(pauses.max / 1e6),
      venues: reports,
      rawFile: raw?.path,
    };
  } finally {
    await demo?.close();
  }
}
