// The layers of docs/architecture.md. Imports are resolved, and those of types count too.

/** What each part of `src/` may import besides itself. A part that is not listed may import nothing. */
const LAYERS = {
  util: [],
  'core/book': ['util/name-cache'],
  'core/sync': ['core/book'],
  'core/market': ['core', 'util'],
  'core/freshness': ['core', 'util'],
  exchanges: ['core', 'util'],
  ingest: ['core', 'util', 'exchanges'],
  recording: ['core', 'util', 'exchanges', 'ingest/transport/traffic-observer'],
  doctor: ['core', 'util', 'exchanges', 'ingest'],
  cluster: ['core', 'util'],
  // It brings its own routes, so it may use the helpers of http/.
  orders: ['core/book', 'core/market', 'util', 'outputs/http', 'outputs/json-schemas'],
  compat: ['core', 'util', 'exchanges', 'ingest', 'outputs'],
  outputs: ['core', 'util'],
  client: [],
  viewers: ['client', 'core/book/decimal', 'core/market/provenance'],
  // It is wired as the gateway is, but loads no server.
  library: ['client', 'core', 'util', 'outputs/(answers|feed)', 'cli/(settings|upstream|book-log)'],
  simulator: [],
  cli: ['[^/]+'],
};

const anyOf = (parts) => `^src/(${parts.join('|')})[/.]`;
const forbid = (name, from, to) => ({ name, severity: 'error', from, to });
const EXCHANGE_FOLDER = '^src/exchanges/([^/]+)/';

export default {
  forbidden: [
    forbid('no-circles', {}, { circular: true }),
    forbid('resolvable', {}, { couldNotResolve: true }),
    ...Object.entries(LAYERS).map(([part, allowed]) =>
      forbid(`layer-${part}`, { path: anyOf([part]) }, { path: '^src/', pathNot: anyOf([part, ...allowed]) }),
    ),
    forbid('every-part-has-a-layer', { pathNot: anyOf(Object.keys(LAYERS)) }, { path: '^src/' }),
    forbid('core-does-no-io', { path: '^src/core/' }, { pathNot: '^src/' }),
    forbid(
      'exchanges-only-through-the-registry',
      { pathNot: [EXCHANGE_FOLDER, '^src/exchanges/registry', '^src/compat/'] },
      { path: EXCHANGE_FOLDER },
    ),
    forbid(
      'compat-knows-only-binance',
      { path: '^src/compat/' },
      { path: EXCHANGE_FOLDER, pathNot: '^src/exchanges/binance/' },
    ),
    forbid(
      'exchanges-stand-apart',
      { path: EXCHANGE_FOLDER },
      { path: EXCHANGE_FOLDER, pathNot: '^src/exchanges/$1/' },
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
