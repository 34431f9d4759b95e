/** Where a gateway's prices come from. `custom` is an upstream at the operator's own URLs, which may be anything. */
export const PROVENANCES = ['exchange', 'custom', 'simulated', 'replay'] as const;
export type Provenance = (typeof PROVENANCES)[number];
