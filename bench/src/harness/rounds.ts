import { mkdir, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import type { Child } from './child.js';
import type { Context } from './suite.js';

const PROFILES = new URL('../../profiles/', import.meta.url);

export interface Contender {
  name: string;
  /** Set on the depthgate side, which is the one to profile. */
  isSubject?: boolean;
  child: Child;
}

/**
 * Gives each contender a round of warm-up, and then its measured rounds. They take turns, and each round starts
 * with another one, so that a change in the machine's speed meets them all. Returns the samples by contender.
 */
export async function interleave<C extends Contender, Sample>(
  { rounds, profile }: Context,
  label: string,
  contenders: C[],
  round: (contender: C) => Promise<Sample>,
): Promise<Sample[][]> {
  for (const contender of contenders) await round(contender);
  const subjects = contenders.filter(({ isSubject }) => isSubject);
  if (profile) for (const { child } of subjects) await child.call('startProfile', profile);

  const samples = contenders.map((): Sample[] => []);
  for (let i = 0; i < rounds; i++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const index = (i + turn) % contenders.length;
      samples[index].push(await round(contenders[index]));
    }
  }

  if (!profile) return samples;
  await mkdir(PROFILES, { recursive: true });
  for (const { name, child } of subjects) {
    const file = new URL(`${`${label} ${name}`.replace(/\W+/g, '-')}.${profile}profile`, PROFILES);
    await writeFile(file, await child.call('stopProfile', profile));
    console.error(`Wrote ${fileURLToPath(file)}`);
  }
  return samples;
}

/** For contenders that differ by less than their rounds do. */
export function withTripleRounds(context: Context): Context {
  return { ...context, rounds: 3 * context.rounds };
}

export function pluck<Key extends string>(samples: Record<Key, number>[], key: Key): number[] {
  return samples.map((sample) => sample[key]);
}
