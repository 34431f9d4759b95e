import { schemaFacts } from '../../support/facts.js';

const asText = (schema) => ({ type: 'string', default: String(schema.default) });

/**
 * These were declared as text, and now have their true types. A parameter travels as text, so each gives the old
 * form of the same requests, as long as it has its new type.
 */
const RETYPED = {
  'GET /books/{symbol}/depth limit': (schema) =>
    schema.anyOf?.some(({ type }) => type === 'integer') && asText(schema),
  'GET /books/{symbol}/depth unverified': (schema) =>
    schema.type === 'boolean' && { ...asText(schema), enum: ['true', 'false'] },
  'GET /orders limit': ({ type }) => type === 'integer' && { type: ['number', 'string'] },
};

/** The routes, parameters and replies that the gateway declares, which include those that are hard to provoke. */
export async function describeOpenApi(gateway) {
  const document = await gateway.json('/openapi.json');
  const bodyFacts = (label, body) => {
    const schema = body?.content?.['application/json']?.schema;
    return schema ? schemaFacts(label, schema, document) : [];
  };
  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) => {
      const operation = `${method.toUpperCase()} ${path}`;
      const route = `openapi ${operation}`;
      return [
        ...parameters.flatMap(({ name, in: place, required, schema }) => [
          ...(required ? [] : [`${route} ${place} ${name} is optional`]),
          ...[schema, RETYPED[`${operation} ${name}`]?.(schema) || {}].flatMap((form) =>
            schemaFacts(`${route} ${place}`, form, document, name),
          ),
        ]),
        ...bodyFacts(`${route} body`, requestBody),
        ...Object.entries(responses).flatMap(([status, reply]) => [
          `${route} -> ${status}`,
          ...(Number(status) < 400 ? bodyFacts(`${route} -> ${status}`, reply) : []),
        ]),
      ];
    }),
  );
}
