import { linkedIds } from '../../core/sync/sequence.js';
import type { Addresses, PushedVenue } from '../venue.js';
import type { Protocol } from './protocol.js';

export function pushedVenue(addresses: Addresses, protocol: Protocol): PushedVenue {
  return {
    ...addresses,
    rule: linkedIds,
    protocol,
    async open(market, options) {
      const { PushedSource } = await import('./pushed-source.js');
      return new PushedSource(market, { ...options, protocol });
    },
  };
}
