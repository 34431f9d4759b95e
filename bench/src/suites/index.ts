import type { Suite } from '../harness/suite.js';
import { book } from './book.js';
import { cluster } from './cluster.js';
import { compat } from './compat.js';
import { decode } from './decode.js';
import { deltas } from './deltas.js';
import { exporting } from './export.js';
import { fairness } from './fairness.js';
import { fanout } from './fanout.js';
import { manyBooks, manyClients } from './growth.js';
import { http } from './http.js';
import { latency } from './latency.js';
import { manyOrders } from './many-orders.js';
import { memory } from './memory.js';
import { orders } from './orders.js';
import { wholeProcess } from './process.js';
import { quoteDelay, quoteFanout } from './quotes.js';
import { stalls } from './stalls.js';
import { top } from './top.js';
import { traffic } from './traffic.js';
import { venues } from './venues.js';

/** By the name that the command line takes, in the order that they run. */
export const SUITES: Record<string, Suite> = {
  top,
  venues,
  decode,
  book,
  process: wholeProcess,
  traffic,
  fanout,
  'quote-fanout': quoteFanout,
  latency,
  'quote-delay': quoteDelay,
  cluster,
  http,
  compat,
  memory,
  'many-books': manyBooks,
  'many-clients': manyClients,
  stalls,
  fairness,
  deltas,
  export: exporting,
  orders,
  'many-orders': manyOrders,
};
