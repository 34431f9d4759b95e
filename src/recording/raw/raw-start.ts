import { isVenueName, type VenueName } from '../../exchanges/registry.js';
import { tryParseJson } from '../../util/json.js';
import { type Entry, readEntries } from '../entries.js';
import { markOf } from '../marks.js';
import { RAW_VERSION, readLine } from './format.js';

/** The books of a run's settings stand within so many lines. Later ones are added as the replay reaches them. */
const MAX_PEEKED_LINES = 20_000;

/** What the first lines of a raw file say. */
export interface RawStart {
  /** That of names without a prefix. */
  venue: VenueName;
  simulated: boolean;
  names: string[];
}

/** Returns `undefined` unless `first` is the first line of a raw file. */
export async function peekAtRaw(path: string, first: Entry): Promise<RawStart | undefined> {
  const { version, venue, simulated } = markOf(tryParseJson(first.json.toString())) ?? {};
  if (version !== RAW_VERSION || typeof venue !== 'string' || !isVenueName(venue)) return undefined;
  const names: string[] = [];
  const ignore = (): void => undefined;
  for await (const entry of readEntries(path, { onRead: ignore, onDamage: ignore })) {
    const line = readLine(entry.json);
    if (line?.kind === 'book') names.push(line.words[0]);
    if (entry.line > MAX_PEEKED_LINES || (line?.kind === 'status' && line.words[1] === 'live')) break;
  }
  return { venue, simulated: simulated === true, names };
}
