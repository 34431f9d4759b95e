import { BaseSequencer } from 'vitest/node';

/** Starts the files whose paths hold these words first, so that no long one is left to run alone at the end. */
export function startingWith(words: string[]) {
  return class extends BaseSequencer {
    async sort(files) {
      const sorted = await super.sort(files);
      const holding = (word) =>
        sorted.filter(({ moduleId, project }) => moduleId.slice(project.config.root.length).includes(word));
      return [...new Set([...words.flatMap(holding), ...sorted])];
    }
  };
}
