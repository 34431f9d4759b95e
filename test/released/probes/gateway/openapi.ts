import { schemaFacts } from '../../support/facts.js';

/** A parameter travels as text, so a request that gives 20 and one that gives "20" are the same. */
function spellingsOf(schema) {
  const asText = {
    type: 'string',
    ...(schema.type === 'boolean' && { enum: ['true', 'false'] }),
    ...('default' in schema && { default: String(schema.default) }),
  };
  return [schema, asText, ...(schema.type === 'integer' ? [{ type: 'number' }] : [])];
}

/** The routes, parameters and replies that the gateway declares, which include those that are hard to provoke. */
export async function describeOpenApi(gateway) {
  const document = await gateway.json('/openapi.json');
  const bodyFacts = (label, body) => {
    const schema = body?.content?.['application/json']?.schema;
    return schema ? schemaFacts(label, schema, document) : [];
  };
  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], requestBody, responses }]) => {
      const route = `openapi ${method.toUpperCase()} ${path}`;
      return [
        ...parameters.flatMap(({ name, in: place, required, schema }) => [
          ...(required ? [] : [`${route} ${place} ${name} is optional`]),
          ...spellingsOf(schema).flatMap((form) => schemaFacts(`${route} ${place}`, form, document, name)),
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
