// A fact is one line about the product. Each stands alone, so that an addition makes none of them untrue.

type Leaf = [path: string, value: unknown];

/** Every value inside `value` that holds no others. `indexOf` says how a place in a list is written. */
export function leavesOf(value, indexOf: (index: number) => unknown = () => '', path = ''): Leaf[] {
  if (value === null || typeof value !== 'object') return [[path, value]];
  return Object.entries(value).flatMap(([key, member]) =>
    leavesOf(member, indexOf, Array.isArray(value) ? `${path}[${indexOf(Number(key))}]` : `${path}.${key}`),
  );
}

/** The names and types of the members, for what differs from run to run. */
export function shapeOf(label: string, value) {
  return leavesOf(value).map(([path, leaf]) => `${label} ${path}: ${leaf === null ? 'null' : typeof leaf}`);
}

/** The members with their values. A list must keep its length and order too. */
export function contentOf(label: string, value, path = ''): string[] {
  const hasMembers = (item) => item?.constructor === Object || (Array.isArray(item) && item.some(hasMembers));
  if (!hasMembers(value)) return [`${label} ${path} = ${JSON.stringify(value)}`];
  if (!Array.isArray(value)) {
    return Object.entries(value).flatMap(([key, member]) => contentOf(label, member, `${path}.${key}`));
  }
  const items = value.flatMap((item, index) => contentOf(label, item, `${path}[${index}]`));
  return [`${label} ${path} has ${value.length}`, ...items];
}

/** The members, types, choices and defaults of a JSON Schema. `root` resolves its references. */
export function schemaFacts(label: string, schema, root, path = ''): string[] {
  const inner = (part, step = '') => (part ? schemaFacts(label, part, root, path + step) : []);
  if (schema.$ref)
    return inner(
      schema.$ref
        .split('/')
        .slice(1)
        .reduce((part, key) => part[key], root),
    );
  const choices = schema.enum ?? ('const' in schema ? [schema.const] : []);
  return [
    ...[schema.type ?? []].flat().map((type) => `${label} ${path}: ${type}`),
    ...choices.map((choice) => `${label} ${path} may be ${JSON.stringify(choice)}`),
    ...('default' in schema ? [`${label} ${path} defaults to ${JSON.stringify(schema.default)}`] : []),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, member]) => inner(member, `.${key}`)),
    ...[schema.anyOf, schema.oneOf, schema.allOf].flat().flatMap((part) => inner(part)),
    ...[schema.items, schema.prefixItems].flat().flatMap((part) => inner(part, '[]')),
    ...inner(schema.propertyNames, ' key'),
    ...(typeof schema.additionalProperties === 'object' ? inner(schema.additionalProperties, '.*') : []),
  ];
}
