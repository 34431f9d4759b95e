import type { Compat } from '../compat/compat.js';
import { Feed } from '../outputs/feed/feed.js';
import { type AppOptions, buildApp, buildOperationsApp } from '../outputs/http/app.js';
import { Market } from '../core/market/market.js';
import { AnyVenueReadiness, whyNotReady } from '../core/market/readiness.js';
import type { OutputCounters } from '../outputs/metrics/counts.js';
import { Metrics } from '../outputs/metrics/metrics.js';
import { printUpdates } from '../outputs/stdout/update-lines.js';
import { atMost, pause, unlessAborted } from '../util/time.js';
import { logBookEvents } from './book-log.js';
import type { Context } from './context.js';
import { listenAsSet, listenOn } from './listen.js';
import { listenError } from './listen-error.js';
import { OpenFiles, readOpenFileLimit } from './open-files.js';
import type { Orders } from './orders.js';
import { VERSION } from './version.js';

/** How long clients that move to another gateway are served after the drain delay. */
const HANDOVER_MS = 3000;

/** A market with all its outputs, waiting for a source. */
export interface Gateway {
  market: Market;
  feed: Feed;
  /** Besides the market's own state, each of these can say why the gateway is not ready. */
  obstacles: (() => string | undefined)[];
  /** Call once the market has its books, so that no request finds one missing. */
  listen(): Promise<void>;
  /** After a signal, it drains first. Otherwise it closes at once. */
  close(): Promise<void>;
}

/** What only some gateways have. */
type Parts = Pick<OutputCounters, 'recorder' | 'broker'> & {
  orders?: Orders;
  compat?: Compat;
  market?: Market;
};

export async function createGateway(
  { settings, operands, stdout, stderr, log, stop, hurry }: Context,
  { recorder, broker, orders, compat, market = new Market() }: Parts = {},
): Promise<Gateway> {
  market.streams = settings.streams;
  if (settings.stdout) printUpdates(market, stdout);
  logBookEvents(market, log);
  const openFiles = new OpenFiles(market, {
    limit: await readOpenFileLimit(),
    maxClients: settings.maxClients,
    booksHaveFiles: recorder !== undefined || operands.length > 0,
    log,
  });
  const feed = new Feed(market, {
    ...settings,
    // A settings file can be shared with a gateway, whose exchange waits for nobody.
    awaitedClients: market.provenance === 'replay' ? settings.waitForClients : 0,
    clientTimeoutMs: settings.clientTimeout * 1000,
    get maxClients() {
      return openFiles.maxClients;
    },
  });
  let listeningSince = Infinity;
  const anyVenue = settings.readyWhen === 'any' ? new AnyVenueReadiness(market) : undefined;
  const obstacles = [
    () => (stop.aborted ? 'draining' : undefined),
    () => (anyVenue ? anyVenue.whyNotReady(performance.now() - listeningSince) : whyNotReady(market)),
  ];
  const about = {
    version: VERSION,
    whyNotReady: () => obstacles.map((obstacle) => obstacle()).find(Boolean),
  };
  const options: AppOptions = {
    ...settings,
    ...about,
    market,
    feed,
    metrics: new Metrics(market, { ...about, feed, stdout, logs: stderr, recorder, broker, orders, compat }),
    // Fastify's own notes repeat ours.
    log: log.child({}, { level: log.levelVal === log.levels.values.info ? 'warn' : log.level }),
    requestTimeoutMs: Math.ceil(settings.requestTimeout * 1000),
    addOrderRoutes: orders?.addRoutes,
    compatApi: compat,
  };
  const app = await buildApp(options);
  await app.ready();
  const operationsApp = settings.metricsPort === undefined ? undefined : buildOperationsApp(options);

  async function listenForOperations(): Promise<void> {
    if (!operationsApp) return;
    const { host, metricsPort: port = 0 } = settings;
    await listenOn(operationsApp, host, port).catch((error: unknown) => {
      throw listenError({ host, port }, error, '--metrics-port');
    });
    const metricsUrl = operationsApp.listeningOrigin;
    log.info({ metricsUrl }, `Serving /metrics, /healthz and /readyz on ${metricsUrl} too`);
  }

  /** Readiness fails already. This keeps serving while clients go elsewhere. */
  async function drain(): Promise<void> {
    log.info({ drainDelay: settings.drainDelay }, 'Draining');
    feed.announceDraining();
    await pause(settings.drainDelay * 1000, hurry);
    // A replay has stopped playing, so it has nothing more to give them.
    const handovers = market.provenance === 'replay' ? [] : feed.pendingHandovers();
    if (handovers.length === 0) return;
    log.info(
      { clients: handovers.length },
      `Waiting up to ${HANDOVER_MS / 1000} s for clients to move to another gateway`,
    );
    // With the port closed, even a balancer that has not noticed must send them elsewhere.
    app.server.close();
    await atMost(HANDOVER_MS, unlessAborted(hurry, Promise.all(handovers)));
  }

  return {
    market,
    feed,
    obstacles,
    async listen() {
      await orders?.start(market);
      openFiles.guard(app.server, operationsApp?.server);
      await listenForOperations();
      await listenAsSet(app, settings, log).catch((error: unknown) => {
        throw listenError(settings, error);
      });
      listeningSince = performance.now();
      const url = app.listeningOrigin;
      log.info({ url }, `Listening on ${url}. The web page is at /, and the API reference at /docs`);
      if (compat) log.info(`Binance's own API is at ${url}/compat/VENUE, such as /compat/spot/api/v3/time`);
      orders?.showExamples(url);
    },
    async close() {
      if (stop.aborted) await drain();
      await app.close();
      await operationsApp?.close();
      await orders?.close();
    },
  };
}
