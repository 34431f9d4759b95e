import { z } from 'zod';
import { isRecord } from '../util/json.js';

export type JsonSchema = Record<string, unknown>;

const { MAX_SAFE_INTEGER } = Number;

/**
 * For `.meta()`, where a schema reads a value in its own way, such as a number from the text of a query. Clients are
 * shown `type` in its place.
 */
export function shownAs(type: z.core.JSONSchema.BaseSchema): { shownAs: JsonSchema } {
  return { shownAs: type };
}

/** Turns zod schemas into those of one OpenAPI or AsyncAPI document. */
export class JsonSchemas {
  /** The document's `components.schemas`: each schema with an `id` that was met. */
  readonly named: Record<string, JsonSchema> = {};

  /** `input` is what a client sends, and `output` what it gets. */
  of(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
    // Inside a list, a named schema becomes a reference even if it is the whole.
    const json = z.toJSONSchema(z.array(schema), { io, unrepresentable: 'any' });
    const { items, $defs } = tidy(json, io) as { items: JsonSchema; $defs?: Record<string, JsonSchema> };
    Object.assign(this.named, $defs);
    return items;
  }
}

function tidy(value: unknown, io: 'input' | 'output'): unknown {
  if (Array.isArray(value)) return value.map((item) => tidy(item, io));
  if (!isRecord(value)) return value;
  if (isRecord(value.shownAs)) {
    const { description } = value;
    return description === undefined ? value.shownAs : { ...value.shownAs, description };
  }
  const entries = Object.entries(value).map(([key, member]) => [key, tidy(member, io)] as const);
  const schema = Object.fromEntries(entries);
  if (typeof schema.$ref === 'string') schema.$ref = schema.$ref.replace('$defs', 'components/schemas');
  // Replies gain members, which must not break a generated client.
  if (io === 'output' && schema.additionalProperties === false) delete schema.additionalProperties;
  // Without this, generators take 32 bits, which hold no time or update id.
  if (schema.maximum === MAX_SAFE_INTEGER) {
    schema.format = 'int64';
    delete schema.maximum;
  }
  if (schema.minimum === -MAX_SAFE_INTEGER) delete schema.minimum;
  return schema;
}
