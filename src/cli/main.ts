#!/usr/bin/env node
import { setDefaultAutoSelectFamilyAttemptTimeout } from 'node:net';
import { StartError } from '../util/start-error.js';
import { parseArguments } from './settings/arguments.js';
import { misspelledVariables } from './settings/environment.js';
import { helpText } from './settings/help.js';
import { loadSettings } from './settings/load.js';
import type { Command } from './settings/setting.js';
import { ADDRESS_TIMEOUT_MS } from '../util/far-hosts.js';
import { atMost } from '../util/time.js';
import { UsageError } from '../util/usage-error.js';
import type { Context } from './context.js';
import { openTerminal, type Terminal } from './terminal.js';
import { VERSION } from './version.js';

/** How long the last lines wait for a reader that may never come. */
const FLUSH_MS = 2000;
/** npm passes on a Ctrl-C that its child got from the terminal too. */
const SAME_SIGNAL_MS = 200;

/** Each command loads only what it needs. */
const COMMANDS: Record<Command, () => Promise<(context: Context) => Promise<void>>> = {
  serve: async () => (await import('./serve.js')).serve,
  replay: async () => (await import('./replay.js')).replay,
  export: async () => (await import('./export.js')).exportTable,
  simulate: async () => (await import('./simulate.js')).simulate,
  symbols: async () => (await import('./symbols.js')).symbols,
  watch: async () => (await import('./watch.js')).watch,
  doctor: async () => (await import('./doctor.js')).doctor,
  token: async () => (await import('./token.js')).token,
};

function watchSignals(): Pick<Context, 'stop' | 'hurry'> {
  const stop = new AbortController();
  const hurry = new AbortController();
  let firstAt: number | undefined;
  const onSignal = (): void => {
    firstAt ??= performance.now();
    (performance.now() - firstAt > SAME_SIGNAL_MS ? hurry : stop).abort();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return { stop: stop.signal, hurry: hurry.signal };
}

async function main(): Promise<void> {
  const { argv, env } = process;
  let terminal: Terminal | undefined;
  try {
    const args = parseArguments(argv.slice(2));
    if (args.show) {
      console.log(args.show === 'help' ? helpText(args.command) : VERSION);
      return;
    }
    const warnings = misspelledVariables(env);
    const settings = loadSettings(args, env, (warning) => warnings.push(warning));
    const signals = watchSignals();
    terminal = openTerminal(settings.logLevel, env);
    for (const warning of warnings) terminal.log.warn(warning);
    // For `fetch` and NATS, which take no such option.
    setDefaultAutoSelectFamilyAttemptTimeout(ADDRESS_TIMEOUT_MS);
    const run = await COMMANDS[args.command]();
    await run({ ...terminal, ...signals, settings, operands: args.operands });
  } catch (error) {
    if (!(error instanceof UsageError || error instanceof StartError)) throw error;
    if (terminal) await atMost(FLUSH_MS, terminal.stderr.drained());
    console.error(error.message.replace(/^/gm, 'depthgate: '));
    process.exitCode = error instanceof UsageError ? 2 : 1;
  }
  if (!terminal) return;
  await atMost(FLUSH_MS, Promise.all([terminal.stdout.drained(), terminal.stderr.drained()]));
  process.exit();
}

await main();
