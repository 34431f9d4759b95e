import type { Decoder } from './frame.js';
import { decodeJson } from './json-decoder.js';
import { decodeScan } from './scan-decoder.js';

export const DECODERS = { scan: decodeScan, json: decodeJson } satisfies Record<string, Decoder>;
