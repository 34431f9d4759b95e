// A client that keeps every limit, and asks for as much as it can. It has a process of its own, so that reading its
// replies does not count as the bystander's wait.
import { once } from 'node:events';
import { connect } from 'node:net';
import { constants, setPriority } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { announceReady, answerCalls } from '../harness/calls.js';

const STATUS_LINE = /HTTP\/1\.1 (\d{3}) /g;
const ORDERS_AT_ONCE = 100;

/** Sends all the requests in one write, and fails unless each gets `status`. */
async function pipeline(url: string, requests: string[], status: string): Promise<void> {
  const { hostname, port } = new URL(url);
  const socket = connect(Number(port), hostname).setEncoding('latin1');
  socket.write(requests.join(''));
  let answered = 0;
  let tail = '';
  for await (const chunk of socket as AsyncIterable<string>) {
    for (const [, found] of (tail + chunk).matchAll(STATUS_LINE)) {
      if (found !== status) throw new Error(`${requests[answered]} was answered ${found}`);
      answered++;
    }
    tail = (tail + chunk).slice(-'HTTP/1.1 200'.length);
    if (answered === requests.length) return;
  }
  throw new Error(`Only ${answered} of ${requests.length} requests were answered`);
}

function orderRequest(token: string, order: object): string {
  const body = JSON.stringify(order);
  return `POST /orders HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${token}\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
}

const calls = {
  /** Each list of paths has a connection, and is pipelined. */
  async ask(url: string, lists: string[][], status: string): Promise<void> {
    const toRequest = (path: string): string => `GET ${path} HTTP/1.1\r\nHost: x\r\n\r\n`;
    await Promise.all(lists.map((paths) => pipeline(url, paths.map(toRequest), status)));
  },

  /** Sends all the messages at once, reads until they are answered, and then for `stayMs` more. */
  async talk(url: string, messages: object[], stayMs: number): Promise<void> {
    const socket = new WebSocket(`${url}/ws`, { skipUTF8Validation: true });
    await once(socket, 'open');
    for (const message of [...messages, { op: 'ping' }]) socket.send(JSON.stringify(message));
    await new Promise((resolve, reject) => {
      socket.on('message', (bytes: Buffer) => bytes.includes('"pong"', 0, 'latin1') && resolve(undefined));
      socket.on('close', (code) => reject(new Error(`The feed closed with ${code}`)));
    });
    await setTimeout(stayMs);
    socket.terminate();
  },

  /** Rests a sell at each of `count` prices. With `expiresAt`, they all end then, as nearly as a client can aim. */
  async rest(url: string, token: string, count: number, expiresAt?: number): Promise<void> {
    for (let done = 0; done < count; done += ORDERS_AT_ONCE) {
      const gtt = expiresAt && Math.max(expiresAt - Date.now(), 1);
      const orders = Array.from({ length: ORDERS_AT_ONCE }, (_, i) => ({
        type: 'SELL',
        price: 1 + done + i,
        gtt,
      }));
      await pipeline(
        url,
        orders.map((order) => orderRequest(token, order)),
        '201',
      );
    }
  },

  async sweep(url: string, token: string, count: number): Promise<void> {
    await pipeline(url, [orderRequest(token, { type: 'BUY', price: count, quantity: count })], '201');
  },
};

export type HeavyClient = typeof calls;
setPriority(constants.priority.PRIORITY_LOW);
answerCalls(calls);
announceReady();
