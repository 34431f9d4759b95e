import * as field from '../fields.js';
import { GATEWAY, optional, setting } from '../setting.js';

export const operations = {
  readyWhen: setting(field.oneOf(['all', 'any']), 'all', {
    value: 'all|any',
    help: 'With any, one exchange that is down does not fail /readyz',
    more: 'See [Readiness](../operations.md#probes-and-draining)',
    commands: GATEWAY,
  }),
  metricsPort: optional(field.wholeNumber(0, 65_535), {
    value: 'N',
    help: 'Serve /metrics and the probes on this port too',
    more: '0 picks a free one',
    fallback: 'off',
    commands: GATEWAY,
  }),
};
