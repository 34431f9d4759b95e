import { createRequire } from 'node:module';
import { z } from 'zod';
import type { Decoder } from '../../../dist/exchanges/binance/wire/frame.js';
import { decodeJson } from '../../../dist/exchanges/binance/wire/json-decoder.js';
import { decodeScan } from '../../../dist/exchanges/binance/wire/scan-decoder.js';
import type { LevelList } from '../../../dist/core/book/level-list.js';
import type { JobFactory } from '../harness/job.js';
import { FloatDiff, type FloatLevels } from '../peers/float-diff.js';
import { scanString } from '../peers/string-scanner.js';
import { parseDiff, toNumbers, type WireDiff } from '../traffic/wire.js';

/** Symbol, time, first and last id, then the bids and the asks as prices and quantities in turn. */
type Meaning = [string, number, number, number, number[], number[]];

interface Strategy {
  decode: (bytes: Buffer) => unknown;
  /** Not timed. */
  meaning: (bytes: Buffer) => Meaning;
}

function exact(decode: Decoder): Strategy {
  const flat = (levels: LevelList): number[] => toNumbers(levels.toText()).flat();
  return {
    decode,
    meaning(bytes) {
      const diff = decode(bytes);
      if (diff.kind !== 'diff') throw new Error(`Not a diff: ${bytes.toString()}`);
      return [diff.symbol, diff.time, diff.firstId, diff.lastId, flat(diff.bids), flat(diff.asks)];
    },
  };
}

function rounding(decode: (bytes: Buffer) => FloatDiff): Strategy {
  const flat = ({ values, length }: FloatLevels): number[] => [...values.subarray(0, length)];
  return {
    decode,
    meaning(bytes) {
      const diff = decode(bytes);
      return [diff.symbol, diff.time, diff.firstId, diff.lastId, flat(diff.bids), flat(diff.asks)];
    },
  };
}

const floats = new FloatDiff();
const decimal = z.string().regex(/^\d+(\.\d+)?$/);
const levels = z.array(z.tuple([decimal, decimal]));
const frameSchema = z.object({
  stream: z.string(),
  data: z.object({
    e: z.literal('depthUpdate'),
    E: z.int(),
    s: z.string(),
    U: z.int(),
    u: z.int(),
    b: levels,
    a: levels,
  }),
});

export const SCANNER = 'byte scanner';
export const SIMDJSON = 'simdjson, parseFloat';

export const STRATEGIES: Record<string, () => Strategy> = {
  [SCANNER]: () => exact(decodeScan),
  'JSON.parse, parseFloat': () => rounding((bytes) => floats.fill(parseDiff(bytes.toString()))),
  'JSON.parse, exact (--decoder json)': () => exact(decodeJson),
  'JSON.parse, zod, parseFloat': () =>
    rounding((bytes) => floats.fill(frameSchema.parse(JSON.parse(bytes.toString())).data)),
  'string scanner, no validation': () => rounding((bytes) => scanString(bytes.toString('latin1'), floats)),
  [SIMDJSON]() {
    // Its lazy mode is no help where every value is needed.
    const simdjson = createRequire(import.meta.url)('simdjson') as {
      parse(text: string): { data: WireDiff };
    };
    return rounding((bytes) => floats.fill(simdjson.parse(bytes.toString()).data));
  },
};

export const createJob: JobFactory<string[]> = (contender, texts) => {
  const { decode, meaning } = STRATEGIES[contender]();
  const frames = texts.map((text) => Buffer.from(text));
  const pass = {
    run(): void {
      for (let i = 0; i < frames.length; i++) decode(frames[i]);
    },
    outcome: () => frames.map(meaning),
  };
  return { units: frames.length, prepare: () => pass };
};
