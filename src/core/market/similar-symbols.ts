import { splitName } from './symbol.js';

const CONTRACT_SUFFIX = /(?<=.)(_?PERP|SWAP|\.P|_\d{6})$/;
const MAX_LISTED = 3;

/**
 * Finds the books that someone who asks for a missing one may want: the same pair on another venue, as another
 * contract, or in another dollar. Spelling counts for nothing, as SOLUSDT and SOLVUSDT are different assets.
 */
export class SimilarSymbols {
  private readonly byPair = new Map<string, Set<string>>();

  add(name: string): void {
    const pair = pairOf(name);
    this.byPair.set(pair, (this.byPair.get(pair) ?? new Set<string>()).add(name));
  }

  delete(name: string): void {
    const pair = pairOf(name);
    const names = this.byPair.get(pair);
    if (names?.delete(name) && names.size === 0) this.byPair.delete(pair);
  }

  /** `name` is normalized, and may be an asset alone. */
  of(name: string): string[] {
    const pair = pairOf(name);
    return [...(this.byPair.get(pair) ?? this.byPair.get(`${pair}USD`) ?? [])].slice(0, MAX_LISTED);
  }
}

function pairOf(name: string): string {
  const { symbol } = splitName(name);
  return symbol.replace(CONTRACT_SUFFIX, '').replace(/USD[TC]$/, 'USD');
}
