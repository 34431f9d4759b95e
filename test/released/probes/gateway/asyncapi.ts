import { schemaFacts } from '../../support/facts.js';

/** The requests and events that the feed declares, which include those that are hard to provoke, such as `gap`. */
export async function describeAsyncApi(gateway) {
  const document = await gateway.json('/asyncapi.json');
  return Object.entries(document.channels.feed.messages).flatMap(([name, { payload }]) =>
    schemaFacts(`asyncapi ${name}`, payload, document),
  );
}
