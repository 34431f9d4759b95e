import { schemaFacts } from '../../support/facts.js';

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
          ...schemaFacts(`${route} ${place}`, schema, document, name),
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
