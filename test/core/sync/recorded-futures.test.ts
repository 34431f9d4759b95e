import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { VENUES } from '../../../src/exchanges/binance/venues.js';
import { decodeScan, scan } from '../../../src/exchanges/binance/wire/scan-decoder.js';
import { readSnapshot } from '../../../src/exchanges/binance/wire/snapshot.js';
import { Synchronizer } from '../../../src/core/sync/synchronizer.js';
import { recordingFiles, skipRecordings } from '../../support/recordings.js';

describe.skipIf(skipRecordings)('recorded futures traffic', () => {
  test.each([
    ['usdm', 'ETHUSDT', 6581],
    ['usdm', 'BTCUSDT', 5825],
    ['coinm', 'ETHUSD_PERP', 39_133],
  ])('%s %s is read by the scanner itself, and gives %i updates with no break', (venue, symbol, updates) => {
    const seen = { updates: 0, breaks: 0, notScanned: 0 };
    const sync = new Synchronizer(VENUES[venue].rule, {
      updated: () => seen.updates++,
      broke: () => seen.breaks++,
      stateChanged() {},
      merged() {},
    });
    const ticket = sync.expectSnapshot();
    for (const file of recordingFiles(venue, symbol)) {
      for (const line of gunzipSync(readFileSync(file)).toString().split('\n')) {
        const text = line.slice(line.indexOf(' ') + 1);
        if (text.startsWith('{"lastUpdateId"')) {
          const snapshot = readSnapshot(JSON.parse(text), 0, () => true);
          expect(sync.pushSnapshot(ticket, snapshot)).toBe('accepted');
        } else if (text.includes('"depthUpdate"')) {
          if (!scan(Buffer.from(text))) seen.notScanned++;
          sync.pushDiff(decodeScan(Buffer.from(text)));
        }
      }
    }
    expect(seen).toEqual({ updates, breaks: 0, notScanned: 0 });
  });
});
