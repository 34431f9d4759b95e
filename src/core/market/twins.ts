import { joinName, normalizeSymbol, splitName } from './symbol.js';

/**
 * Twins are symbols of one venue that differ only in case or in marks, such as Kraken's `HDX/USD` and `HDx/USD`. They
 * are different assets, so each gets a name of its own. None is ever forgotten, as its name could then pass to another.
 */
export class Twins {
  /** The exchange's spellings of each group, under every normalized name that may mean one of them. */
  private readonly groups = new Map<string, readonly string[]>();

  /** Finds the twins among one venue's spellings. Returns the normalized names that have gained a twin. */
  learn(prefix: string | undefined, spellings: readonly string[]): string[] {
    const found = new Map<string, Set<string>>();
    for (const spelling of spellings) {
      const name = joinName(prefix, normalizeSymbol(spelling));
      found.set(name, (found.get(name) ?? new Set(this.groups.get(name))).add(spelling));
    }
    const grown = [...found].filter(([name, { size }]) => size > (this.groups.get(name)?.length ?? 1));
    for (const [name, members] of grown) {
      const group = [...members].sort();
      this.groups.set(name, group);
      for (const twin of group) this.groups.set(keyOf(prefix, symbolOf(twin, group)), group);
    }
    return grown.map(([name]) => name);
  }

  /** The exchange's spellings of the twins that `name` is one of, or could mean. */
  of(name: string): readonly string[] | undefined {
    if (this.groups.size === 0) return undefined;
    const { prefix, symbol } = splitName(name);
    return this.groups.get(keyOf(prefix, symbol));
  }

  /** The symbol in the name of the book that `spelling` means. If it fits several twins, that is the name of none. */
  symbolOf(prefix: string | undefined, spelling: string): string {
    const group = this.of(joinName(prefix, spelling));
    if (!group) return normalizeSymbol(spelling);
    const twin = choose(spelling, group);
    return twin === undefined ? withoutMarks(spelling) : symbolOf(twin, group);
  }

  /** What to tell someone whose spelling fits several twins, if it does. */
  describeAmbiguity(prefix: string | undefined, spelling: string): string | undefined {
    const group = this.of(joinName(prefix, spelling));
    if (!group || choose(spelling, group) !== undefined) return undefined;
    return `${spelling} fits ${group.join(' and ')}, which are different markets. Write the one you mean exactly so`;
  }
}

function keyOf(prefix: string | undefined, spelling: string): string {
  return joinName(prefix, normalizeSymbol(spelling));
}

/** The one twin that has the case and the marks of `spelling`, or else its marks, or else its case. */
function choose(spelling: string, group: readonly string[]): string | undefined {
  return [withDots, (text: string): string => withDots(text).toUpperCase(), withoutMarks]
    .map((form) => group.filter((twin) => form(twin) === form(spelling)))
    .find((fitting) => fitting.length === 1)?.[0];
}

/** A twin's name keeps its case. If that does not set it apart, it has a dot for each mark too. */
function symbolOf(twin: string, group: readonly string[]): string {
  const isDistinct = group.every((other) => other === twin || withoutMarks(other) !== withoutMarks(twin));
  return isDistinct ? withoutMarks(twin) : withDots(twin);
}

function withoutMarks(spelling: string): string {
  return spelling.replace(/[/-]/g, '');
}

function withDots(spelling: string): string {
  return spelling.replace(/[/-]/g, '.');
}
