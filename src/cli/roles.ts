// Loaded only with a --role, so that a standalone gateway never loads the NATS client.
import { Broker } from '../cluster/broker.js';
import { EdgeAdmin } from '../cluster/edge-admin.js';
import { Edge } from '../cluster/edge.js';
import { Ingest } from '../cluster/ingest.js';
import { serversOf } from '../cluster/servers.js';
import { limitsFor } from '../core/freshness/limits.js';
import { aborted } from '../util/time.js';
import type { Context } from './context.js';
import { createGateway, type Gateway } from './gateway.js';

export function brokerOf({ settings, log }: Context): Broker {
  return new Broker(serversOf(settings, `depthgate ${settings.role}`), log);
}

/** Call before the market gets its books. */
export function createIngest(context: Context, gateway: Gateway, broker: Broker): Ingest {
  const ingest = new Ingest(gateway.market, broker, context.settings.venue);
  gateway.obstacles.push(() => ingest.obstacle);
  context.log.info({ ingest: ingest.id }, `Publishing as the ingest ${ingest.id}`);
  return ingest;
}

export async function serveEdge(context: Context): Promise<void> {
  const { settings, log } = context;
  const broker = brokerOf(context);
  const gateway = await createGateway(context, { broker });
  const { market } = gateway;
  const edge = new Edge(market, broker, settings.venue, limitsFor(settings.maxLag * 1000), log);
  market.defaultVenue = settings.venue;
  market.spellings = settings.spellings ?? [];
  market.admin = new EdgeAdmin(market, edge, settings.maxBooks);
  for (const name of settings.symbols) edge.add(name);
  await gateway.listen();
  edge.start();

  await aborted(context.stop);
  await gateway.close();
  await edge.close();
}
