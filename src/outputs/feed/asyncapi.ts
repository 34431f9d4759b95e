import type { z } from 'zod';
import { JsonSchemas } from '../json-schemas.js';
import { EVENTS } from './events.js';
import { ping, subscription } from './protocol.js';

const REQUESTS = { subscription, ping };
const SECURITY_SCHEMES = {
  bearer: { type: 'http', scheme: 'bearer' },
  key: { type: 'httpApiKey', in: 'query', name: 'key' },
};

const channel = { $ref: '#/channels/feed' };
const refsTo = (path: string, names: string[]): object[] =>
  names.map((name) => ({ $ref: `${path}/${name}` }));
const messages = (...names: string[]): object => ({
  channel,
  messages: refsTo('#/channels/feed/messages', names),
});

/** The feed as an AsyncAPI document. Its actions are the gateway's: it receives requests, and sends events. */
export function describeFeed(version: string, needsKey: boolean): object {
  const schemas = new JsonSchemas();
  const describe = (byName: Record<string, z.ZodType>, io: 'input' | 'output'): Record<string, object> =>
    Object.fromEntries(
      Object.entries(byName).map(([name, schema]) => [
        name,
        { name, summary: schema.description, payload: schemas.of(schema, io) },
      ]),
    );
  const inUrl = subscription.pick({ channel: true, depth: true });
  const query = schemas.of(inUrl, 'input');
  const symbols = { type: 'string', description: 'Subscribes at once to these books, separated by commas' };
  const handover = {
    type: 'string',
    enum: ['true'],
    description:
      'The client moves to another gateway after draining, so this one waits a little for it to leave',
  };

  return {
    asyncapi: '3.0.0',
    info: {
      title: 'depthgate feed',
      version,
      description:
        'A WebSocket with one JSON message in each text frame. A client must answer WebSocket pings.',
    },
    defaultContentType: 'application/json',
    servers: {
      gateway: {
        // Behind a proxy, the gateway cannot know its own address.
        host: '{host}',
        protocol: 'ws',
        variables: { host: { default: 'localhost:8080' } },
        ...(needsKey && { security: refsTo('#/components/securitySchemes', Object.keys(SECURITY_SCHEMES)) }),
      },
    },
    channels: {
      feed: {
        address: '/ws',
        bindings: {
          ws: { query: { ...query, properties: { symbols, ...(query.properties as object), handover } } },
        },
        messages: { ...describe(REQUESTS, 'input'), ...describe(EVENTS, 'output') },
      },
    },
    operations: {
      changeSubscription: {
        action: 'receive',
        ...messages('subscription'),
        reply: messages('subscribed', 'unsubscribed', 'error'),
      },
      ping: { action: 'receive', ...messages('ping'), reply: messages('pong', 'error') },
      sendEvent: { action: 'send', ...messages(...Object.keys(EVENTS)) },
    },
    components: { schemas: schemas.named, ...(needsKey && { securitySchemes: SECURITY_SCHEMES }) },
  };
}
