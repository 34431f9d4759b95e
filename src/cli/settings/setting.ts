// What a setting is made of. Each file of topics/ lists some.
import { z } from 'zod';

export const COMMANDS = [
  'serve',
  'replay',
  'export',
  'simulate',
  'watch',
  'symbols',
  'token',
  'doctor',
] as const;
export type Command = (typeof COMMANDS)[number];

export interface About {
  /** Stands for the value in `--help`. A switch has none. */
  value?: string;
  help: string;
  /** What the docs add to `help`, in Markdown. `npm run docs` writes it to their table. */
  more?: string;
  /** The default as `--help` shows it. */
  fallback?: string;
  commands: readonly Command[];
  /** Never shown, not even in an error. */
  secret?: boolean;
}

export const about = z.registry<About>();

export const SERVE: Command[] = ['serve'];
/** The commands that ask an exchange. */
export const ASKERS: Command[] = ['serve', 'symbols', 'doctor'];
export const GATEWAY: Command[] = ['serve', 'replay'];
export const PLAYERS: Command[] = ['replay', 'export'];
export const SERVERS: Command[] = ['serve', 'replay', 'simulate'];

export function setting<T>(type: z.ZodType<T>, fallback: string, info: About): z.ZodType<T> {
  const withDefault: z.ZodType<T> = type.prefault(fallback);
  about.add(withDefault, { fallback: fallback || undefined, ...info });
  return withDefault;
}

export function optional<T>(type: z.ZodType<T>, info: About): z.ZodType<T | undefined> {
  const maybe: z.ZodType<T | undefined> = type.optional();
  about.add(maybe, info);
  return maybe;
}
