import { race } from '../harness/race.js';
import type { Suite } from '../harness/suite.js';

export const top: Suite = {
  title: 'Frame bytes to top of book',
  method:
    'A pass loads the snapshot, untimed, then decodes and applies each frame and reads the best bid and ask. depthgate ' +
    'runs its scanner and SyncedBook, and the peers JSON.parse and parseFloat. Time is by the clock, and garbage is ' +
    'what a pass allocates on the JavaScript heap. Every top and the final books are equal. orderbooks takes seconds ' +
    'for a pass, so it runs one only, and none with --quick.',
  async *run(context) {
    for (const recording of context.recordings) {
      const { symbol } = recording;
      const [ours, ...peers] = await race(context, {
        label: `top ${symbol}`,
        job: 'frame-to-top',
        input: recording,
        contenders: ['depthgate', 'tardis-dev', 'ccxt'],
        slow: context.quick ? [] : ['orderbooks'],
        roundMs: 200,
        withGarbage: true,
      });
      for (const { name: peer, nanos } of peers) {
        yield { measure: `${symbol}, time a frame`, unit: 'ns', ours: ours.nanos, peer, theirs: nanos };
      }
      for (const { name: peer, bytes } of peers.filter((result) => result.bytes.length > 0)) {
        yield { measure: `${symbol}, garbage a frame`, unit: 'B', ours: ours.bytes, peer, theirs: bytes };
      }
    }
  },
};
