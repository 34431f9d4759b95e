import { race } from '../harness/race.js';
import type { Suite } from '../harness/suite.js';
import { type CapturedVenue, loadCapture } from '../traffic/capture.js';

const NAMES: Record<CapturedVenue, string> = {
  okx: 'OKX',
  bybit: 'Bybit',
  coinbase: 'Coinbase',
  kraken: 'Kraken',
};

export const venues: Suite = {
  title: 'Frame bytes to top of book on the other exchanges',
  method:
    'A pass loads the snapshots, untimed, then decodes and applies each book update and reads the best bid and ask. ' +
    "depthgate runs the exchange's reader and MultiCopyBook, with the rule of continuity, the window and Kraken's " +
    "checksum. ccxt runs JSON.parse and the exchange's handleOrderBook with its default options, so it checks " +
    "OKX's ids, but not those of Bybit or Coinbase, nor Kraken's checksum. Sockets, ccxt's routing and promises, " +
    "depthgate's checks of freshness and all other messages are left out, so Coinbase's updates are numbered " +
    "afresh. OKX's recording is from 2022, and is given today's ids and checksum of 0. Every top and the final " +
    'books are equal.',
  async *run(context) {
    for (const venue of Object.keys(NAMES) as CapturedVenue[]) {
      const capture = await loadCapture(venue);
      const [ours, { name: peer, nanos, bytes }] = await race(context, {
        label: `venues ${venue}`,
        job: 'venue-to-top',
        input: capture,
        contenders: ['depthgate', 'ccxt'],
        roundMs: 300,
        withGarbage: true,
      });
      const name = NAMES[venue] + (capture.isReal ? '' : ' (simulated)');
      yield { measure: `${name}, time a frame`, unit: 'ns', ours: ours.nanos, peer, theirs: nanos };
      yield { measure: `${name}, garbage a frame`, unit: 'B', ours: ours.bytes, peer, theirs: bytes };
    }
  },
};
