import { distance } from 'fastest-levenshtein';
import { give, type Given } from './given.js';
import { SPELLINGS } from './names.js';

export type Environment = Record<string, string | undefined>;

export const CONFIG_VARIABLE = 'DEPTHGATE_CONFIG';
/** What Kubernetes sets for a Service named depthgate, such as DEPTHGATE_PORT=tcp://10.0.0.1:8080. */
const SERVICE_LINK = /^(tcp|udp|sctp):\/\//;
const MAX_TYPOS = 2;

export function readEnvironment(env: Environment): Given {
  const given: Given = new Map();
  for (const spelling of SPELLINGS) {
    const value = env[spelling.variable];
    if (value && !SERVICE_LINK.test(value)) give(given, spelling, value, spelling.variable);
  }
  return given;
}

/** Other programs may set variables with our prefix, so a near miss is only worth a warning. */
export function misspelledVariables(env: Environment): string[] {
  const known = [CONFIG_VARIABLE, ...SPELLINGS.map(({ variable }) => variable)];
  return Object.keys(env).flatMap((name) => {
    const meant = known.includes(name)
      ? undefined
      : known.find((variable) => distance(name, variable) <= MAX_TYPOS);
    return meant === undefined ? [] : [`Ignoring the variable ${name}. Did you mean ${meant}?`];
  });
}
