import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as Yaml from 'yaml';
import { sniffEncoding } from '../../util/encoding.js';
import { isRecord } from '../../util/json.js';
import { didYouMean, errorMessage, quote } from '../../util/text.js';
import { UsageError } from '../../util/usage-error.js';
import { SETTINGS, type Spelling, SPELLINGS } from './names.js';

export interface FileEntry {
  spelling: Spelling;
  value: unknown;
  /** What an error calls it. */
  source: string;
}

/** Reads a YAML or JSON file of settings. */
export function readSettingsFile(path: string): FileEntry[] {
  const content = parse(path, tidy(readText(path))) ?? {};
  if (!isRecord(content)) {
    throw new UsageError(`${path} must hold settings as keys and values, such as "symbols: [BTCUSDT]"`);
  }
  const entries: FileEntry[] = [];
  const keys = SETTINGS.map(({ key }) => key);
  for (const [name, value] of Object.entries(content)) {
    const spelling = SPELLINGS.find(({ key }) => key === name);
    if (!spelling)
      throw new UsageError(`${path} has the unknown key ${quote(name)}.${didYouMean(name, keys)}`);
    const source = `${name} in ${path}`;
    // YAML reads a secret that starts with # or & as nothing, which would turn its protection off.
    if (spelling.setting.secret && value === null) {
      throw new UsageError(`${source} has no value. Put the value in quotes, or remove the key`);
    }
    if (value !== null) entries.push({ spelling, value, source });
  }
  return entries;
}

function readText(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new UsageError(`Cannot read the settings file ${path} (${errorMessage(error)}). Check --config`);
  }
  try {
    return new TextDecoder(sniffEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new UsageError(`${path} is neither UTF-8 nor UTF-16. Save it as UTF-8`);
  }
}

/** Mends what comes with text copied from a web page, and takes lines that start with // as comments. */
function tidy(text: string): string {
  return text
    .replace(/\r\n?/g, '\n')
    .replaceAll('\u00a0', ' ')
    .replace(/^[ \t]*(\/\/|```).*/gm, '');
}

function parse(path: string, text: string): unknown {
  // Loaded here, as most starts have no file.
  const { LineCounter, parseDocument } = createRequire(import.meta.url)('yaml') as typeof Yaml;
  const lineCounter = new LineCounter();
  // Values stay text, as those of flags do: a key such as 0123 or 1e5 must not be read as a number.
  const document = parseDocument(text, {
    schema: 'failsafe',
    customTags: ['null'],
    prettyErrors: false,
    lineCounter,
  });
  const error = document.errors.at(0) ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (error) {
    const { line, col } = lineCounter.linePos(error.pos[0]);
    // What follows a colon in the parser's message is a piece of the file, and may be a secret.
    const [cause] = error.message.split(/(?<=\w): /);
    const hint = text.split('\n')[line - 1].includes('${') ? '. Put ${NAME} in quotes' : '';
    throw new UsageError(`${path}, line ${line}, column ${col}, is not valid YAML or JSON: ${cause}${hint}`);
  }
  try {
    return document.toJS();
  } catch {
    throw new UsageError(`${path} has a value that starts with * and is not an alias. Put it in quotes`);
  }
}
