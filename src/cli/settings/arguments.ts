import { parseArgs, type ParseArgsConfig } from 'node:util';
import { didYouMean, quote } from '../../util/text.js';
import { UsageError } from '../../util/usage-error.js';
import { give, type Given } from './given.js';
import { type SettingInfo, SETTINGS, SPELLINGS } from './names.js';
import { type Command, COMMANDS, PLAYERS } from './setting.js';

export interface Arguments {
  command: Command;
  operands: string[];
  given: Given;
  configFile: string | undefined;
  /** Asked for in place of running the command. */
  show: 'help' | 'version' | undefined;
}

const OPTIONS: ParseArgsConfig['options'] = {
  config: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
  ...Object.fromEntries(
    SETTINGS.map(({ flag, value }) => [flag.slice(2), { type: value ? 'string' : 'boolean' } as const]),
  ),
};

/** The flag as people use it: a switch that is on by default is only ever turned off. */
export function usualFlag({ flag, value, fallback }: SettingInfo): string {
  return !value && fallback === 'true' ? `--no-${flag.slice(2)}` : flag;
}

export function parseArguments(args: string[]): Arguments {
  const { tokens, positionals, values } = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  const wantsHelp = positionals[0] === 'help';
  const named = COMMANDS.find((command) => command === positionals[wantsHelp ? 1 : 0]);
  const result: Arguments = {
    command: named ?? 'serve',
    operands: positionals.slice(named ? 1 : 0),
    given: new Map(),
    configFile: undefined,
    show: values.help || wantsHelp ? 'help' : values.version ? 'version' : undefined,
  };
  if (result.show) return result;

  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { rawName, value, inlineValue } = token;
    if (OPTIONS?.[token.name]?.type === 'string' && (!value || (!inlineValue && value.startsWith('--')))) {
      throw new UsageError(`${rawName} needs a value. See depthgate --help`);
    }
    if (rawName === '--config') result.configFile = value;
    else takeFlag(result, rawName, value);
  }
  checkOperands(result, named);
  return result;
}

function takeFlag({ command, given }: Arguments, name: string, value: string | undefined): void {
  const spelling = SPELLINGS.find(({ flag }) => flag === name);
  if (!spelling) {
    const hint = didYouMean(name, ['--config', ...SETTINGS.map(usualFlag)]) || ' See depthgate --help';
    throw new UsageError(`There is no flag ${quote(name)}.${hint}`);
  }
  const { setting } = spelling;
  // A gateway's command line works for `doctor` as it stands.
  const isIgnored = command === 'doctor' && setting.commands.includes('serve');
  if (!setting.commands.includes(command) && !isIgnored) {
    throw new UsageError(
      `${name} does not apply to "depthgate ${command}", only to ${setting.commands.join(' and ')}`,
    );
  }
  const text = value ?? 'true';
  // A list grows with each use of its flag, so that no item is silently lost.
  const earlier = setting.value === 'LIST' ? given.get(setting.key)?.value : undefined;
  give(given, spelling, earlier === undefined ? text : [earlier, text].flat(), name);
}

function checkOperands({ command, operands, given }: Arguments, named: Command | undefined): void {
  if (PLAYERS.includes(command)) {
    if (operands.length === 0)
      throw new UsageError(`Name the recordings to play: depthgate ${command} FILE…`);
  } else if (command === 'watch') {
    if (operands.length !== 1 || !operands[0].trim())
      throw new UsageError('Name one book: depthgate watch BTCUSDT');
  } else if (command === 'symbols') {
    if (operands.length > 1) throw new UsageError("Give one pattern, in quotes: depthgate symbols '*USDT'");
  } else if (command === 'token') {
    if (operands.length !== 1) throw new UsageError('Name one user: depthgate token alice');
  } else if (operands.length > 0) {
    const [word] = operands;
    const hint =
      (!named && didYouMean(word, COMMANDS)) || ' Lists take commas, as in --symbols BTCUSDT,ETHUSDT';
    // It may be a second secret, after a space in place of a comma.
    const shown = SETTINGS.some(({ key, secret }) => secret && given.has(key)) ? 'One word' : quote(word);
    throw new UsageError(`${shown} is neither a command nor a flag.${hint}`);
  }
}
