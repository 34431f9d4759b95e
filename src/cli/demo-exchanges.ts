import type { Addresses } from '../exchanges/adapter.js';
import type { VenueName } from '../exchanges/registry.js';
import type { Settings } from './settings/settings.js';
import { isPattern, splitName } from '../core/market/symbol.js';
import type { Simulator, SimulatorOptions } from '../simulator/index.js';

/** The demo's exchanges: a simulated one for each venue that comes into use. */
export class DemoExchanges {
  private readonly simulators: Simulator[] = [];
  /** Keeps the prices of a pair close to one another on all of them. */
  private readonly leaders: SimulatorOptions['leaders'] = new Map();

  constructor(private readonly settings: Settings) {}

  /** Lists the venue's books of the settings, and a few well-known symbols that can be added or matched. */
  async start(venue: VenueName): Promise<Addresses> {
    const { canList, startSimulator, usualSymbols } = await import('../simulator/index.js');
    const { symbols: names, venue: defaultVenue, seed } = this.settings;
    const own = names
      .map(splitName)
      .filter(({ prefix = defaultVenue, symbol }) => prefix === venue && !isPattern(symbol));
    const symbols = [...own.map(({ symbol }) => symbol), ...usualSymbols(venue)].filter((symbol) =>
      canList(venue, symbol),
    );
    const simulator = await startSimulator({ venue, symbols, seed, leaders: this.leaders });
    this.simulators.push(simulator);
    return { restUrl: simulator.restUrl, wsUrl: simulator.wsUrl };
  }

  async close(): Promise<void> {
    await Promise.all(this.simulators.map((simulator) => simulator.close()));
  }
}
