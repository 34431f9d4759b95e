import { isRecord } from '../../util/json.js';
import { UsageError } from '../../util/usage-error.js';
import type { Environment } from './environment.js';

const REFERENCE = /\$(\$?)\{([A-Za-z_]\w*)\}/g;
/** Such as `$NAME` or `${NAME:-default}`. A password may look so, which rules out an error. */
const OTHER_NOTATION = /^\$[A-Z_][A-Z\d_]*$|\$\{.*\}|^\$\(\w+\)$/;

export function hasVariables(value: unknown): boolean {
  return JSON.stringify(value).search(REFERENCE) >= 0;
}

/** Puts each variable's value in place of its `${NAME}`, in every text of a value. `$${NAME}` is `${NAME}` itself. */
export function expandVariables(
  value: unknown,
  source: string,
  env: Environment,
  warn: (message: string) => void,
): unknown {
  function lookUp(reference: string, escape: string, name: string): string {
    if (escape) return reference.slice(1);
    const text = Object.hasOwn(env, name) ? env[name] : undefined;
    if (text?.trim()) return text;
    throw new UsageError(
      `${source} needs the variable ${name}, which is unset or empty. Set it, or write $${reference} for that very text`,
    );
  }

  function expand(part: unknown): unknown {
    if (Array.isArray(part)) return part.map(expand);
    if (isRecord(part)) return Object.fromEntries(Object.entries(part).map(([k, v]) => [k, expand(v)]));
    if (typeof part !== 'string') return part;
    if (OTHER_NOTATION.test(part.replace(REFERENCE, '.')))
      warn(`${source} is taken as it is written. Only the form \${NAME} stands for a variable`);
    return part.replace(REFERENCE, lookUp);
  }

  return expand(value);
}
