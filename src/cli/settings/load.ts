import { isLocal, isPattern, normalizeName, readName, resolveName } from '../../core/market/symbol.js';
import { quote } from '../../util/text.js';
import { UsageError } from '../../util/usage-error.js';
import type { Arguments } from './arguments.js';
import { CONFIG_VARIABLE, type Environment, readEnvironment } from './environment.js';
import { give, type Given } from './given.js';
import { checkKeysFromVariables, whyNoKey } from './no-key.js';
import { readSettingsFile } from './settings-file.js';
import { SETTINGS } from './names.js';
import { ASKERS, type Command, GATEWAY, PLAYERS } from './setting.js';
import { type SettingKey, type Settings, settingsSchema } from './settings.js';
import { expandVariables, hasVariables } from './variables.js';

const MAX_SHOWN_LENGTH = 100;
/** COIN-M lists neither of the usual defaults. */
const COINM_SYMBOLS = ['BTCUSD_PERP', 'ETHUSD_PERP'];

/** Flags go before variables, and variables before the file. Throws a `UsageError` that names every bad value. */
export function loadSettings(args: Arguments, env: Environment, warn: (message: string) => void): Settings {
  const file = args.configFile ?? env[CONFIG_VARIABLE];
  const entries = file ? readSettingsFile(file) : [];
  const overrides: Given = new Map([...readEnvironment(env), ...args.given]);
  const given: Given = new Map(overrides);
  for (const { spelling, value, source } of entries) {
    const { key, commands } = spelling.setting;
    if (overrides.has(key)) continue;
    // Commands can share a file, and none needs the variables of another's settings.
    if (commands.includes(args.command))
      give(given, spelling, expandVariables(value, source, env, warn), source);
    else if (!hasVariables(value)) give(given, spelling, value, source);
  }
  const settings = checkSettings(given, args.command);
  if (args.command === 'serve' || args.command === 'replay') {
    checkKeysFromVariables(settings, entries);
    const cause = whyNoKey(settings, given, env, file && entries.length === 0 ? file : undefined);
    if (cause)
      warn(`No API key is asked for, and ${cause}. Whoever can connect can read the books. See --api-keys`);
  }
  return settings;
}

/** Reads the values, and holds them against one another. Throws a `UsageError`. */
export function checkSettings(given: Given, command: Command): Settings {
  const result = settingsSchema.safeParse(
    Object.fromEntries([...given].map(([key, { value }]) => [key, value])),
  );
  if (!result.success) {
    const complaints = SETTINGS.flatMap(({ key, secret }) => {
      const issue = result.error.issues.find(({ path }) => path[0] === key);
      const { source, value } = given.get(key) ?? {};
      return issue && source
        ? [`${source} ${secret ? '' : `is ${shown(value)}, but it `}${issue.message}`]
        : [];
    });
    throw new UsageError(complaints.join('\n'));
  }
  const settings = { ...result.data, ...bookNames(result.data, given, command) };
  if (ASKERS.includes(command)) checkUpstream(settings, given);
  if (SETTINGS.some(({ key, commands }) => key === 'symbols' && commands.includes(command)))
    checkFutures(settings, given);
  if (command === 'serve' || command === 'doctor') checkMaxLag(settings, given);
  if (command === 'serve') {
    checkOrders(settings, given);
    checkRole(settings, given);
  }
  if (GATEWAY.includes(command)) checkPorts(settings, given);
  if (command === 'simulate') checkOneVenue(settings);
  if (PLAYERS.includes(command)) checkPlayback(settings, given);
  return command === 'replay' ? { ...settings, mayChangePort: !given.has('port') } : settings;
}

function bookNames(
  { symbols, venue }: Settings,
  given: Given,
  command: Command,
): Pick<Settings, 'symbols' | 'spellings'> {
  if (venue === 'coinm' && !given.has('symbols')) return { symbols: COINM_SYMBOLS };
  // A simulated venue lists whatever it is given.
  const nameOf = command === 'simulate' ? normalizeName : resolveName;
  return { symbols: [...new Set(symbols.map((name) => nameOf(name, venue)))], spellings: symbols };
}

function checkFutures({ spellings = [], venue: defaultVenue }: Settings, given: Given): void {
  for (const text of spellings) {
    const { prefix: venue = defaultVenue, symbol } = readName(text, defaultVenue);
    if (!symbol.includes(':')) continue;
    throw new UsageError(
      `${given.get('symbols')?.source ?? 'symbols'} holds ${quote(text)}, but ${venue} has no such future. For another exchange's, put its venue first, as in okx:BTC/USDT:USDT`,
    );
  }
}

function checkPorts({ port, metricsPort }: Settings, given: Given): void {
  if (port === 0 || metricsPort !== port) return;
  throw new UsageError(
    `${given.get('metricsPort')?.source ?? ''} is ${port}, as --port is. That port serves /metrics already, so choose another or drop it`,
  );
}

function checkOneVenue({ symbols, venue }: Settings): void {
  const foreign = symbols.find((name) => name.includes(':'));
  if (foreign === undefined) return;
  throw new UsageError(
    `--symbols holds ${foreign}, but this exchange simulates ${venue}. Start one for each --venue`,
  );
}

function checkPlayback(
  { from = -Infinity, to = Infinity, waitForClients, maxClients }: Settings,
  given: Given,
): void {
  const source = (key: SettingKey): string => given.get(key)?.source ?? key;
  if (from >= to) throw new UsageError(`${source('to')} must be later than ${source('from')}`);
  if (waitForClients > maxClients)
    throw new UsageError(
      `${source('waitForClients')} is ${waitForClients}, but --max-clients lets in only ${maxClients}`,
    );
}

function shown(value: unknown): string {
  // A URL can carry a password.
  const text = JSON.stringify(value).replace(/^("?(?:\w+:\/\/)?).*@/, '$1…@');
  return text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text;
}

function checkUpstream({ demo }: Settings, given: Given): void {
  const url = given.get('restUrl') ?? given.get('wsUrl') ?? given.get('venues');
  if (demo && url)
    throw new UsageError(
      `--demo brings its own exchange, so it cannot go with ${url.source}. Drop one of them`,
    );
}

function checkMaxLag({ maxLag, updateSpeed }: Settings, given: Given): void {
  const least = (2 * Number.parseInt(updateSpeed)) / 1000;
  if (maxLag === 0 || maxLag >= least) return;
  throw new UsageError(
    `${given.get('maxLag')?.source ?? ''} is ${maxLag}, but diffs come only every ${updateSpeed}. Use ${least} or more, or 0 for no limit`,
  );
}

function checkRole(settings: Settings, given: Given): void {
  const { role, natsUrl = [], symbols, compat } = settings;
  const source = (key: SettingKey): string => given.get(key)?.source ?? key;
  const local = symbols.find(isLocal);
  if (local !== undefined && role !== 'edge')
    throw new UsageError(
      `${source('symbols')} holds ${local}, which only an edge can follow. Name the matching engine's markets in --orders-markets`,
    );
  const pattern = symbols.find(isPattern);
  if (pattern !== undefined && role === 'edge')
    throw new UsageError(
      `${source('symbols')} holds the pattern ${pattern}, but an edge reads no exchange's listing. Name its books, which depthgate symbols lists`,
    );
  if (role === 'standalone' && natsUrl.length > 0)
    throw new UsageError(`${source('natsUrl')} does nothing by itself. Add --role ingest or --role edge`);
  if (role !== 'standalone' && natsUrl.length === 0)
    throw new UsageError(`--role ${role} needs --nats-url, such as nats://127.0.0.1:4222`);
  const ofIngest = (['demo', 'record', 'recordRaw'] as const).find((key) => settings[key]);
  if (role === 'edge' && ofIngest)
    throw new UsageError(
      `${source(ofIngest)} cannot go with --role edge, which only serves what is published. Give it to an ingest`,
    );
  if (role === 'edge' && compat)
    throw new UsageError(
      `${source('compat')} cannot go with --role edge, which never contacts Binance. Give it to an ingest`,
    );
}

function checkOrders({ role, demo, ordersSecret }: Settings, given: Given): void {
  const source = given.get('ordersDir')?.source;
  if (source === undefined) return;
  if (role === 'edge') {
    throw new UsageError(`An edge keeps no state, so --role edge cannot go with ${source}. Drop one of them`);
  }
  if (ordersSecret === undefined && !demo) {
    throw new UsageError(
      `${source} needs a secret for its tokens. Set DEPTHGATE_ORDERS_SECRET or --orders-secret, such as to the output of: openssl rand -hex 32`,
    );
  }
}
