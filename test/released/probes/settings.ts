// Commands, flags, variables and the keys of the settings file.
import { scratchFile } from '../../support/scratch.js';
import { runCommand } from '../support/command.js';

/** The flags that a command's help lists, each with the word for its value and its default. */
export async function helpOf(checkout, command) {
  const { stdout } = await runCommand(checkout, [command, '--help']);
  const rows = stdout.matchAll(/^ {2}(--[\w-]+)(?: (\S+))? {2}.*?(?:\(default: (.*)\))?$/gm);
  const flags = [...rows].map(([, flag, value, fallback]) => ({ flag, value, fallback }));
  const commands = [...stdout.matchAll(/^ {2}depthgate \[?([a-z]+)/gm)].map(([, name]) => name);
  return { command, commands, flags };
}

export const keyOf = (flag) => flag.slice(2).replace(/-(.)/g, (_, letter) => letter.toUpperCase());
const variableOf = (flag) => `DEPTHGATE_${flag.slice(2).replaceAll('-', '_').toUpperCase()}`;
const oppositeOf = (flag) => (flag.startsWith('--no-') ? `--${flag.slice(5)}` : `--no-${flag.slice(2)}`);
const badValueOf = ({ value }) => (value === 'LIST' ? '¿' : ' ');

/** Every bad value is refused by its name, so one run shows which names are read. */
async function refusals(checkout, kind, args, env = {}) {
  const { code, stderr } = await runCommand(checkout, args, { env });
  const facts = [...stderr.matchAll(/^depthgate: (\S+) .*\b(?:must|has) (?:be one of (.*))?/gm)].flatMap(
    ([, name, choices]) => [
      `${kind} ${name} is read`,
      ...(kind === 'flag' && choices
        ? choices.split(', ').map((choice) => `flag ${name} takes ${choice}`)
        : []),
    ],
  );
  return [`a bad ${kind} exits ${code}`, ...facts];
}

export async function describe(checkout) {
  const serve = await helpOf(checkout, 'serve');
  const others = serve.commands.filter((command) => command !== 'serve');
  const helps = [serve, ...(await Promise.all(others.map((command) => helpOf(checkout, command))))];
  const listed = helps.flatMap(({ command, flags }) =>
    flags.flatMap(({ flag, fallback }) => [
      `depthgate ${command} ${flag}`,
      ...(fallback && !fallback.includes(' ')
        ? [`depthgate ${command} ${flag} defaults to ${fallback}`]
        : []),
    ]),
  );

  const isSetting = ({ flag }) => flag !== '--config';
  const settings = helps.flatMap(({ flags }) => flags).filter(isSetting);
  const badValuesBy = (nameOf, rows = settings) =>
    Object.fromEntries(rows.map((row) => [nameOf(row.flag), badValueOf(row)]));
  const switches = settings.filter(({ value }) => !value);
  const flags = serve.flags
    .filter(isSetting)
    .map((row) => row.flag + (row.value ? `=${badValueOf(row)}` : ''));
  const file = scratchFile('settings.json', JSON.stringify(badValuesBy(keyOf)));
  const replay = ['replay', scratchFile('missing.gz')];
  const read = await Promise.all([
    refusals(checkout, 'flag', ['--demo', ...flags]),
    refusals(checkout, 'variable', replay, badValuesBy(variableOf)),
    refusals(
      checkout,
      'variable',
      replay,
      badValuesBy((flag) => variableOf(oppositeOf(flag)), switches),
    ),
    refusals(checkout, 'key', replay, { DEPTHGATE_CONFIG: file }),
  ]);
  return [...listed, ...read.flat()];
}
