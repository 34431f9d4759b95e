import type { Addresses } from '../exchanges/venue.js';
import type { VenueName } from '../exchanges/registry.js';
import type { Settings } from './settings/settings.js';
import { splitName } from '../core/market/symbol.js';
import type { Simulator } from '../simulator/index.js';

/** The demo's stand-in for Binance: a simulated exchange for each venue that comes into use. */
export class DemoExchanges {
  private readonly simulators: Simulator[] = [];

  constructor(private readonly settings: Settings) {}

  /** Lists the venue's books of the settings, and a few well-known symbols that can be added. */
  async start(venue: VenueName): Promise<Addresses> {
    const { startSimulator, usualSymbols } = await import('../simulator/index.js');
    const { symbols: names, venue: defaultVenue, seed } = this.settings;
    const own = names.map(splitName).filter(({ prefix = defaultVenue }) => prefix === venue);
    const symbols = [...own.map(({ symbol }) => symbol), ...usualSymbols(venue)];
    const simulator = await startSimulator({ venue, symbols, seed });
    this.simulators.push(simulator);
    return { restUrl: simulator.restUrl, wsUrl: simulator.wsUrl };
  }

  async close(): Promise<void> {
    await Promise.all(this.simulators.map((simulator) => simulator.close()));
  }
}
