import { Market } from '../core/market/market.js';
import {
  isPattern,
  joinName,
  matcherOf,
  normalizeSymbol,
  readName,
  resolveName,
  splitName,
} from '../core/market/symbol.js';
import { isVenueName, VENUE_NAMES } from '../exchanges/registry.js';
import type { Listed } from '../exchanges/adapter.js';
import { StartError } from '../util/start-error.js';
import { quote } from '../util/text.js';
import { aborted } from '../util/time.js';
import { UsageError } from '../util/usage-error.js';
import type { Context } from './context.js';
import { createUpstream } from './upstream.js';

const HEADER = ['SYMBOL', 'STATUS', 'TICK', 'LOT', 'BASE', 'QUOTE', 'CONTRACT', 'ON EXCHANGE'];

export async function symbols(context: Context): Promise<void> {
  await Promise.race([printSymbols(context), aborted(context.stop)]);
}

async function printSymbols({ settings, operands: [wanted = '*'], stdout, log }: Context): Promise<void> {
  const { prefix, symbol: pattern } = splitName(resolveName(wanted, settings.venue));
  const venue = prefix ?? settings.venue;
  if (readName(wanted, settings.venue).symbol.includes(':'))
    throw new UsageError(
      `${quote(wanted)} is no future that the venue has. Name another, as in okx:BTC/USDT:USDT`,
    );
  if (!isVenueName(venue))
    throw new UsageError(`There is no venue ${quote(venue)}. The venues are ${VENUE_NAMES.join(', ')}`);
  if (settings.demo) log.warn('Demo mode: this listing is simulated');

  // Whatever goes wrong comes as an error, and need not be logged too.
  const { upstream, demo } = createUpstream(new Market(), settings, log.child({}, { level: 'silent' }));
  const listing = await upstream.list(venue).finally(() => {
    upstream.close();
    return demo?.close();
  });
  const rows = select(listing, pattern).map(([symbol, listed]) => cellsOf(joinName(prefix, symbol), listed));
  if (rows.length === 0)
    throw new StartError(`None of the ${listing.length} symbols of ${venue} matches ${quote(wanted)}`);

  // A reader such as `head` may leave early, and one such as `less` may take its time.
  stdout.onLoss = () => undefined;
  for (const line of process.stdout.isTTY ? aligned([HEADER, ...rows]) : rows.map((row) => row.join('\t'))) {
    stdout.write(`${line}\n`);
    await stdout.drained();
  }
}

/** A word that is neither a pattern nor a symbol is looked for inside the symbols. */
function select(listing: [string, Listed][], text: string): [string, Listed][] {
  // Twins are found together, whichever of them was asked for.
  const fitting = (pattern: string): [string, Listed][] => {
    const matches = matcherOf(pattern);
    return listing.filter(
      ([symbol, { exchangeSymbol }]) => matches(symbol) || matches(normalizeSymbol(exchangeSymbol)),
    );
  };
  const whole = fitting(text);
  return whole.length > 0 || isPattern(text) ? whole : fitting(`*${text}*`);
}

function cellsOf(name: string, listed: Listed): string[] {
  const { halt = 'trading', tickSize, lotSize, base, quote, contractSize, exchangeSymbol } = listed;
  // The exchange's text must not split a row, or steer the terminal.
  return [name, halt, tickSize, lotSize, base, quote, contractSize, exchangeSymbol].map((cell) =>
    cell ? cell.replace(/[\p{C}\s]/gu, '_') : '-',
  );
}

function aligned(rows: string[][]): string[] {
  const widths = HEADER.map((_, i) => rows.reduce((most, row) => Math.max(most, widthOf(row[i])), 0));
  return rows.map((row) =>
    row
      .map((cell, i) => cell + ' '.repeat(widths[i] - widthOf(cell)))
      .join('  ')
      .trimEnd(),
  );
}

/** Binance has symbols in Chinese, whose characters take two columns. */
function widthOf(text: string): number {
  return text.replace(/\p{Script=Han}/gu, '..').length;
}
