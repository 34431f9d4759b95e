// CRC-32 as in zlib, for a text made of short parts that seldom change. Each part is summed once, from a register of 0.

const BYTES = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});
/** By length: what so many bytes of zeros make of each of the register's four bytes. Made when first needed. */
const SHIFTS = new Array<Int32Array | undefined>(1024).fill(undefined);
const ZERO = 0x30;
const digits = new Uint8Array(16);

/** One part. */
export class Crc {
  value = 0;
  length = 0;

  clear(): void {
    this.value = this.length = 0;
  }

  /** Adds ASCII. */
  addText(text: string): void {
    for (let i = 0; i < text.length; i++) this.value = withByte(this.value, text.charCodeAt(i));
    this.length += text.length;
  }

  /** `addText` of a safe whole number above 0, with no string. */
  addWhole(whole: number): void {
    const upper = Math.floor(whole / 1e8) | 0;
    let count = 0;
    for (let rest = (whole - upper * 1e8) | 0; upper > 0 ? count < 8 : rest > 0; rest = (rest / 10) | 0)
      digits[count++] = rest % 10;
    for (let rest = upper; rest > 0; rest = (rest / 10) | 0) digits[count++] = rest % 10;
    this.length += count;
    let { value } = this;
    while (count > 0) value = withByte(value, ZERO + digits[--count]);
    this.value = value;
  }
}

/** The register after a part. A text starts with -1, and its CRC is the last register with all bits turned over. */
export function crcAfter(register: number, value: number, length: number): number {
  const shift = (SHIFTS[length] ??= shiftBy(length));
  const low = shift[register & 255] ^ shift[256 + ((register >>> 8) & 255)];
  return value ^ low ^ shift[512 + ((register >>> 16) & 255)] ^ shift[768 + (register >>> 24)];
}

function shiftBy(length: number): Int32Array {
  const shift = new Int32Array(1024);
  for (let bit = 0; bit < 32; bit++) {
    let register = 1 << bit;
    for (let n = 0; n < length; n++) register = withByte(register, 0);
    // A byte's entry is the sum of those of its bits.
    const [row, byte] = [256 * (bit >> 3), 1 << (bit & 7)];
    for (let lower = 0; lower < byte; lower++) shift[row + byte + lower] = register ^ shift[row + lower];
  }
  return shift;
}

function withByte(register: number, byte: number): number {
  return BYTES[(register ^ byte) & 255] ^ (register >>> 8);
}
