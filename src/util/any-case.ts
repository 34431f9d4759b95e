import { z } from 'zod';

/** One of `words` in any letter case, read as it is listed. */
export function anyCase<const Words extends readonly string[]>(
  words: Words,
  rule: string,
): z.ZodType<Words[number]> {
  const listed = new Map(words.map((word) => [word.toLowerCase(), word]));
  return z.preprocess(
    (given) => (typeof given === 'string' ? (listed.get(given.toLowerCase()) ?? given) : given),
    z.enum(words, rule),
  );
}
