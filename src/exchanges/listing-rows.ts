import type { z } from 'zod';
import { isRecord } from '../util/json.js';
import { quote } from '../util/text.js';
import type { Listed, ListingReply } from './adapter.js';

/** Gathers the rows of a listing. One that cannot be read is left out and named, so that it costs no other symbol. */
export class ListingRows<Row> implements ListingReply {
  readonly rows: Listed[] = [];
  readonly skipped: string[] = [];

  /** `symbolKey` is the member of a row that holds its symbol. */
  constructor(
    private readonly schema: z.ZodType<Row>,
    private readonly symbolKey: string,
    private readonly read: (row: Row) => Listed,
  ) {}

  add(rows: unknown[]): this {
    for (const row of rows) {
      const { data, error } = this.schema.safeParse(row);
      if (!error) this.rows.push(this.read(data));
      else {
        const symbol = isRecord(row) ? row[this.symbolKey] : undefined;
        const [{ path, message }] = error.issues;
        const name = typeof symbol === 'string' ? quote(symbol) : 'a row without a symbol';
        this.skipped.push(`${name} (${[path.join('.'), message].filter(Boolean).join(': ')})`);
      }
    }
    return this;
  }
}
