import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import type { FastifyInstance, FastifySchema, onRequestHookHandler } from 'fastify';
import { ZodType } from 'zod';
import { describeFeed } from '../feed/asyncapi.js';
import { JsonSchemas } from '../json-schemas.js';
import { errorReply } from './schemas.js';
import { withoutQuery } from './without-query.js';

const BEARER = { type: 'http', scheme: 'bearer' } as const;
const YAML_URL = /^\/docs\/yaml\/?$/;

/** Swagger UI redirects to an absolute path, and takes a query for a part of the path when it writes its links. */
const mendSwaggerUi: onRequestHookHandler = ({ raw, url, server }, reply, done) => {
  raw.url = withoutQuery(url);
  if (raw.url.endsWith('/static/index.html')) void reply.redirect('../');
  // Its own route would write the YAML anew for each request.
  else if (YAML_URL.test(raw.url)) void reply.type('application/x-yaml').send(yamlOf(server));
  else done();
};

function yamlOf(app: FastifyInstance): string {
  return `${app.swagger({ yaml: true })}servers:\n  - url: ..\n`;
}

/**
 * Serves /openapi.json and /docs for the routes that are added after this. Every URL in them is relative, so they
 * work under any prefix that a proxy adds. /asyncapi.json describes the feed.
 */
export async function addApiDocs(app: FastifyInstance, version: string, needsKey: boolean): Promise<void> {
  const schemas = new JsonSchemas();
  await app.register(swagger, {
    transform: ({ schema, url }) => ({ schema: describeRoute(schema, schemas), url }),
    transformObject(document) {
      const { openapiObject } = document as { openapiObject: { components: object } };
      return {
        ...openapiObject,
        components: { ...openapiObject.components, schemas: schemas.named },
      };
    },
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'depthgate',
        version,
        description:
          "Synced order books of crypto exchanges. A price is the exchange's at that update id, or the reply says why there is none.",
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
    indexPrefix: '.',
    uiHooks: { onRequest: mendSwaggerUi },
    transformSpecification: (document) => ({ ...document, servers: [{ url: '..' }] }),
    transformSpecificationClone: false,
    theme: { title: 'depthgate API' },
    uiConfig: { layout: 'BaseLayout', validatorUrl: null },
  });
  // Each document is kept once made. To make one on request would hold up market data.
  const feed = describeFeed(version, needsKey);
  app.addHook('onListen', (done) => {
    app.swagger();
    yamlOf(app);
    done();
  });
  app.get('/openapi.json', { schema: { hide: true } }, () => ({ ...app.swagger(), servers: [{ url: '.' }] }));
  app.get('/asyncapi.json', { schema: { hide: true } }, () => feed);
}

function describeRoute(route: FastifySchema | undefined, schemas: JsonSchemas): FastifySchema {
  if (!route || route.hide) return { hide: true };
  const described: Record<string, unknown> = { ...route };
  for (const [part, value] of Object.entries(described))
    if (value instanceof ZodType) described[part] = schemas.of(value, 'input');
  const replies = Object.entries((route.response ?? {}) as Record<string, ZodType>).map(
    ([status, reply]) =>
      [status, { ...schemas.of(reply, 'output'), description: reply.description }] as const,
  );
  return { ...described, response: Object.fromEntries(replies) };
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
