import { ByteWriter, ParquetWriter, type SchemaElement } from 'hyparquet-writer';
import { DECIMALS, parseDecimal } from '../../core/book/decimal.js';
import type { Cell, Columns, ColumnType, Format } from './columns.js';

/** A row group is held in memory until it is whole. */
const CELLS_PER_GROUP = 250_000;
const DECIMAL_BYTES = 16;
/** The most digits that readers take, and just what the largest value of a book needs. */
const DECIMAL = { converted_type: 'DECIMAL', precision: 38, scale: DECIMALS } as const;

const ELEMENTS: Record<ColumnType, Omit<SchemaElement, 'name'>> = {
  text: { type: 'BYTE_ARRAY', repetition_type: 'REQUIRED', converted_type: 'UTF8' },
  integer: { type: 'INT64', repetition_type: 'REQUIRED' },
  flag: { type: 'BOOLEAN', repetition_type: 'REQUIRED' },
  decimal: { type: 'FIXED_LEN_BYTE_ARRAY', repetition_type: 'OPTIONAL', type_length: DECIMAL_BYTES },
};

/** Decimals are written as plain bytes, and declared in the footer. The library's own conversion would take most of the time. */
export const parquet: Format = (columns, write) => {
  const group = Object.entries(columns).map(([name, type]) => ({ name, type, cells: [] as Cell[] }));
  const bytes = new ByteWriter();
  // It writes to memory, so none of its calls has anything to wait for.
  const file = new ParquetWriter({ writer: bytes, schema: schemaOf(columns, {}) });

  function writeGroup(): void {
    const decimals = new Map<Cell, Buffer>();
    const columnData = group.map(({ name, type, cells }) => ({
      name,
      data: cells.splice(0).map((cell) => valueOf(cell, type, decimals)),
      statistics: type !== 'decimal',
    }));
    void file.write({ columnData, rowGroupSize: CELLS_PER_GROUP });
  }

  function handOn(): void {
    write(new Uint8Array(bytes.getBuffer()));
    bytes.index = 0;
  }

  return {
    add(row) {
      for (let i = 0; i < row.length; i++) group[i].cells.push(row[i]);
      if (group[0].cells.length * row.length < CELLS_PER_GROUP) return;
      writeGroup();
      handOn();
    },
    end() {
      writeGroup();
      file.schema = schemaOf(columns, DECIMAL);
      void file.finish();
      handOn();
    },
  };
};

function schemaOf(columns: Columns, decimal: Partial<SchemaElement>): SchemaElement[] {
  const elements = Object.entries(columns).map(([name, type]) => ({
    name,
    ...ELEMENTS[type],
    ...(type === 'decimal' && decimal),
  }));
  return [{ name: 'root', num_children: elements.length }, ...elements];
}

/** `known` holds the decimals met so far, as most come again. */
function valueOf(cell: Cell, type: ColumnType, known: Map<Cell, Buffer>): Cell | bigint | Buffer {
  if (typeof cell === 'number') return BigInt(cell);
  if (type !== 'decimal' || typeof cell !== 'string') return cell;
  let bytes = known.get(cell);
  if (!bytes) known.set(cell, (bytes = decimalBytes(cell)));
  return bytes;
}

function decimalBytes(text: string): Buffer {
  const value = parseDecimal(text);
  if (value === undefined) throw new RangeError(`${text} is no decimal`);
  const bytes = Buffer.allocUnsafe(DECIMAL_BYTES);
  bytes.writeBigUInt64BE(value >> 64n);
  bytes.writeBigUInt64BE(BigInt.asUintN(64, value), DECIMAL_BYTES / 2);
  return bytes;
}
