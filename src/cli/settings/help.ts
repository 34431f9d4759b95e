import { usualFlag } from './arguments.js';
import { type SettingInfo, SETTINGS } from './names.js';
import type { Command } from './setting.js';
import { TOPICS } from './settings.js';

const INTRODUCTIONS: Record<Command, string> = {
  serve: `Keeps synced order books of Binance, OKX, Bybit, Coinbase and Kraken, and serves them on stdout, REST and a
WebSocket feed.

Usage:
  depthgate [serve] [flags]        Run the gateway against the exchanges
  depthgate --demo                 Run it against the built-in simulated exchange
  depthgate doctor [flags]         Find out why books do not go live
  depthgate replay FILE… [flags]   Run it from recordings
  depthgate export FILE… [flags]   Write recordings as CSV or Parquet
  depthgate simulate [flags]       Run the simulated exchange alone
  depthgate watch SYMBOL [flags]   Show a running gateway's book in the terminal
  depthgate symbols [PATTERN]      List an exchange's symbols
  depthgate token USER [flags]     Print a token for the orders API`,
  replay: `Runs the gateway from recordings, merged by time, and exits at their end.

Usage:
  depthgate replay FILE… [flags]        A folder stands for the recordings in it
  depthgate replay --venue NAME FILE…   Play messages captured from OKX, Bybit, Coinbase or Kraken`,
  export: `Writes recordings, or a folder of them, as a table with the columns of Tardis's CSV files.

Usage:
  depthgate export FILE… --table NAME [--out FILE] [flags]`,
  simulate: `Runs the simulated exchange alone: a venue's REST and stream protocol on one port.

Usage:
  depthgate simulate [flags]`,
  watch: `Shows a live ladder from a running gateway. q quits, and + and - group prices.
On a pipe, it prints a line for each change of the best bid or ask.

Usage:
  depthgate watch SYMBOL [flags]`,
  symbols: `Lists what a venue has: symbol, status, tick size, lot size, base, quote, contract size and the
exchange's spelling. On a pipe, tabs separate these, and there is no header.

Usage:
  depthgate symbols [PATTERN] [flags]   Such as '*USDT', 'okx:BTC*', or a part of a name`,
  doctor: `Tries the venues of --symbols as the gateway would, and prints a line for each step. A failure names its
likely cause and what to do. It exits 1 if a book did not go live.

Usage:
  depthgate doctor [flags]   The gateway's other flags are accepted, and have no effect`,
  token: `Prints a signed token with which USER can use the orders API.

Usage:
  depthgate token USER [flags]`,
};

const FOOTER = `Each flag is also a variable (--log-level is DEPTHGATE_LOG_LEVEL) and a key of the
--config file (logLevel), in that order of precedence.`;

export function helpText(command: Command): string {
  const topics = Object.entries(TOPICS).map(([title, members]) => ({
    title,
    rows: SETTINGS.filter(({ key, commands }) => key in members && commands.includes(command)).map(rowOf),
  }));
  topics.push({
    title: 'General',
    rows: [
      ['--config FILE', 'A YAML or JSON file of settings'],
      ['--help, --version', ''],
    ],
  });
  const width = Math.max(...topics.flatMap(({ rows }) => rows.map(([flag]) => flag.length)));
  const sections = topics
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, rows }) =>
      [`${title}:`, ...rows.map(([flag, help]) => `  ${flag.padEnd(width)}  ${help}`.trimEnd())].join('\n'),
    );
  return [INTRODUCTIONS[command], ...sections, FOOTER].join('\n\n');
}

function rowOf(setting: SettingInfo): [flag: string, help: string] {
  const { value, help, fallback } = setting;
  return [
    `${usualFlag(setting)} ${value ?? ''}`,
    value && fallback ? `${help} (default: ${fallback})` : help,
  ];
}
