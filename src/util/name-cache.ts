/** A power of two, and a bound on what a stream of made-up names can make us keep. */
const SIZE = 8192;

/** Turns the bytes of a name into a string, allocating only the first time it sees them. */
export class NameCache {
  private readonly entries = new Array<{ bytes: Uint8Array; name: string } | undefined>(SIZE).fill(undefined);

  read(source: Buffer, start: number, end: number): string {
    let hash = 0;
    for (let i = start; i < end; i++) hash = (Math.imul(hash, 31) + source[i]) | 0;
    const index = hash & (SIZE - 1);
    const entry = this.entries[index];
    if (entry && matches(entry.bytes, source, start, end)) return entry.name;
    const name = source.toString('utf8', start, end);
    this.entries[index] = { bytes: new Uint8Array(source.subarray(start, end)), name };
    return name;
  }
}

function matches(bytes: Uint8Array, source: Buffer, start: number, end: number): boolean {
  if (bytes.length !== end - start) return false;
  for (let i = 0; i < bytes.length; i++) if (bytes[i] !== source[start + i]) return false;
  return true;
}
