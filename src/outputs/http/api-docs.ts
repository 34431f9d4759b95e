import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import type { FastifyInstance } from 'fastify';
import { jsonSchemaTransform } from 'fastify-type-provider-zod';
import { errorReply } from './schemas.js';

const BEARER = { type: 'http', scheme: 'bearer' } as const;

/** Serves /openapi.json and /docs for the routes that are added after this. */
export async function addApiDocs(app: FastifyInstance, version: string, needsKey: boolean): Promise<void> {
  await app.register(swagger, {
    transform: jsonSchemaTransform,
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'depthgate',
        version,
        description:
          "Synced Binance order books. A price is the exchange's at that update id, or the reply says why there is none.",
      },
      tags: ['books', 'feed', 'operations'].map((name) => ({ name })),
      components: {
        securitySchemes: { adminToken: BEARER, orderToken: BEARER, ...(needsKey && { apiKey: BEARER }) },
      },
      ...(needsKey && { security: [{ apiKey: [] }] }),
    },
  });
  await app.register(swaggerUi, {
    routePrefix: '/docs',
    theme: { title: 'depthgate API' },
    uiConfig: { layout: 'BaseLayout', validatorUrl: null },
  });
  app.get('/openapi.json', { schema: { hide: true } }, () => app.swagger());
}

/** Adds these statuses to each route that follows in `app`. `false` stands for one that is turned off. */
export function documentRefusals(app: FastifyInstance, refusals: Record<number, string | false>): void {
  const responses = Object.fromEntries(
    Object.entries(refusals).flatMap(([status, text]) => (text ? [[status, errorReply.describe(text)]] : [])),
  );
  app.addHook('onRoute', (route) => {
    route.schema = { ...route.schema, response: { ...responses, ...(route.schema?.response as object) } };
  });
}
