import type { z } from 'zod';
import { isRecord } from '../util/json.js';
import { textOf } from './reading.js';
import type { Listed, ListingReply, SkippedRow } from './adapter.js';

/** Gathers the rows of a listing. One that cannot be read is left out and named, so that it costs no other symbol. */
export class ListingRows<Row> implements ListingReply {
  readonly rows: Listed[] = [];
  readonly skipped: SkippedRow[] = [];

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
        const symbol = textOf(isRecord(row) && row[this.symbolKey]);
        const [{ path, message }] = error.issues;
        this.skipped.push({ symbol, cause: [path.join('.'), message].filter(Boolean).join(': ') });
      }
    }
    return this;
  }
}
