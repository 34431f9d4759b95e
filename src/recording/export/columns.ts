/** An `integer` is a number, a `flag` a boolean, and a `decimal` its exact text, or `null` for none. */
export type ColumnType = 'text' | 'integer' | 'flag' | 'decimal';
export type Columns = Record<string, ColumnType>;
export type Cell = string | number | boolean | null;

/** Turns rows into the bytes of one file format. It hands them on in pieces, so it never holds many. */
export interface Encoder {
  add(row: Cell[]): void;
  end(): void;
}

export type Format = (columns: Columns, write: (piece: string | Uint8Array) => void) => Encoder;
