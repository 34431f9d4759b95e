import { Agent, get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import type { DecimalBook, SimulatedMarket, Simulator } from '../../../dist/simulator/index.js';
import { assertAgreement } from '../harness/agreement.js';

export const BOTS = 20;
export const ROUND_MS = 5000;
export const LEVELS = 100;
export const CANDLES = 500;
/** Working out the truth costs far more than an answer does. */
export const CHECK_EVERY = 23;

export interface Outcome {
  askedWeight: number;
  asked: number;
  answered: number;
}

interface Question {
  path: (symbol: string) => string;
  weight: number;
  check: (body: string, market: SimulatedMarket) => void;
}

const numbers = (rows: unknown[][]): number[][] => rows.map((row) => row.slice(0, 6).map(Number));

const QUESTIONS: Question[] = [
  {
    path: (symbol) => `/api/v3/depth?symbol=${symbol}&limit=${LEVELS}`,
    weight: 5,
    check(body, market) {
      const book = JSON.parse(body) as DecimalBook & { lastUpdateId: number };
      const truth = market.truthAt(book.lastUpdateId, LEVELS);
      if (!truth) throw new Error(`The exchange has no book at the update id ${book.lastUpdateId}`);
      for (const side of ['bids', 'asks'] as const) {
        const { length } = book[side];
        assertAgreement(`the ${side} at ${book.lastUpdateId}`, [
          ['the exchange', numbers(truth[side].slice(0, length))],
          ['an answer', numbers(book[side])],
        ]);
        if (length < truth[side].length)
          throw new Error(`An answer is true, but has only ${length} of ${LEVELS} ${side}`);
      }
    },
  },
  {
    path: (symbol) => `/api/v3/klines?symbol=${symbol}&interval=1m&limit=${CANDLES}`,
    weight: 2,
    check(body, market) {
      const rows = numbers(JSON.parse(body) as unknown[][]);
      const truth = numbers(market.candles('1m', { limit: CANDLES + 1 }));
      // The open candle may have moved on since, and one more may have opened.
      const from = truth[0][0] === rows[0][0] ? 0 : 1;
      assertAgreement('the closed candles', [
        ['the exchange', truth.slice(from, from + CANDLES - 1)],
        ['an answer', rows.slice(0, -1)],
      ]);
    },
  },
];

/** Has each bot ask `baseUrl` about every symbol in each round, at an even pace. One that is told to wait does. */
export async function runBots(
  baseUrl: string,
  exchange: Simulator,
  symbols: string[],
  rounds: number,
): Promise<Outcome> {
  const outcome = { askedWeight: 0, asked: 0, answered: 0 };
  const startedAt = performance.now();
  const stepMs = ROUND_MS / symbols.length;

  async function runBot(bot: number): Promise<void> {
    const agent = new Agent({ keepAlive: true });
    let notBefore = 0;
    for (let step = 0; step < rounds * symbols.length; step++) {
      await setTimeout(Math.max(startedAt + (step + bot / BOTS) * stepMs - performance.now(), 0));
      const symbol = symbols[(step + Math.floor((bot * symbols.length) / BOTS)) % symbols.length];
      for (const { path, weight, check } of QUESTIONS) {
        outcome.asked++;
        outcome.askedWeight += weight;
        if (performance.now() < notBefore) continue;
        const reply = await new Promise<IncomingMessage>((resolve, reject) =>
          get(baseUrl + path(symbol), { agent }, resolve).on('error', reject),
        );
        const body = await text(reply);
        if (reply.statusCode !== 200)
          notBefore = performance.now() + 1000 * Number(reply.headers['retry-after'] ?? 0);
        else if (++outcome.answered % CHECK_EVERY === 0) check(body, exchange.market(symbol));
      }
    }
    agent.destroy();
  }

  await Promise.all(Array.from({ length: BOTS }, (_, bot) => runBot(bot)));
  return outcome;
}
