import { PROBES } from './probes/index.js';
import { holdToReleases } from './support/fixtures.js';

holdToReleases(PROBES);
