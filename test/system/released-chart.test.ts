import * as chartManifests from '../released/probes/chart-manifests.js';
import { holdToReleases } from '../released/support/fixtures.js';

holdToReleases({ 'chart-manifests': chartManifests });
