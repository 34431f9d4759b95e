import { coinm, spot, usdm } from './binance/apis.js';
import { binanceVenue } from './binance/index.js';
import { bybit } from './channels/bybit.js';
import { coinbase } from './channels/coinbase.js';
import { channelVenue } from './channels/index.js';
import { kraken } from './channels/kraken.js';
import { okx } from './channels/okx.js';

export const VENUES = {
  spot: binanceVenue(spot),
  // Binance.US and the testnet speak spot's protocol, and are simulated with its limits.
  us: binanceVenue(spot),
  testnet: binanceVenue(spot),
  usdm: binanceVenue(usdm),
  coinm: binanceVenue(coinm),
  okx: channelVenue(okx),
  bybit: channelVenue(bybit('spot')),
  'bybit-linear': channelVenue(bybit('linear')),
  coinbase: channelVenue(coinbase),
  kraken: channelVenue(kraken),
};
export type VenueName = keyof typeof VENUES;
