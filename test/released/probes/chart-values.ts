// The chart's values as its schema and defaults declare them, and the alerts that values can name.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { leavesOf, schemaFacts } from '../support/facts.js';

export function describe(checkout) {
  const read = (file) => parse(readFileSync(join(checkout, 'helm', file), 'utf8'));
  const schema = read('values.schema.json');
  const rules = read('monitoring/alerts.yaml').groups.flatMap((group) => group.rules);
  return [
    ...schemaFacts('value', schema, schema),
    ...leavesOf(read('values.yaml')).map(([path, value]) => `default ${path} = ${JSON.stringify(value)}`),
    ...rules.filter(({ alert }) => alert).map(({ alert }) => `alert ${alert}`),
  ];
}
