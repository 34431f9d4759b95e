const DECIMAL = /^\d+(\.\d+)?$/;

/** Reads and writes numbers that are bigint counts of one decimal place, which is exact at any size. */
export interface Units {
  places: number;
  toUnits: (decimal: string) => bigint;
  /** With all places: `1.50000000`. */
  padded: (units: bigint) => string;
  /** Without trailing zeros: `1.5`. */
  trimmed: (units: bigint) => string;
  /** How many decimal places it takes to write. */
  widthOf: (units: bigint) => number;
  /** With as many places as `step` has, or as it takes: `1.50` for a step of 0.01. */
  asWideAs: (step: bigint, units: bigint) => string;
}

export function unitsOf(places: number): Units {
  const padded = (units: bigint): string => {
    const digits = units.toString().padStart(places + 1, '0');
    return `${digits.slice(0, -places)}.${digits.slice(-places)}`;
  };
  const trimmed = (units: bigint): string => padded(units).replace(/\.?0*$/, '');
  const widthOf = (units: bigint): number => trimmed(units).split('.').at(1)?.length ?? 0;
  return {
    places,
    padded,
    trimmed,
    widthOf,
    toUnits(decimal) {
      const [whole, fraction = ''] = decimal.split('.');
      if (!DECIMAL.test(decimal) || fraction.length > places)
        throw new RangeError(`"${decimal}" is not a decimal of up to ${places} places`);
      return BigInt(whole + fraction.padEnd(places, '0'));
    },
    asWideAs(step, units) {
      const width = Math.max(widthOf(step), widthOf(units));
      return width === 0 ? trimmed(units) : padded(units).slice(0, width - places || undefined);
    },
  };
}

/** Of all quantities, and of the prices of all but the cheapest coins. */
export const USUAL_UNITS = unitsOf(8);
export const { toUnits, padded, trimmed, widthOf, asWideAs } = USUAL_UNITS;
