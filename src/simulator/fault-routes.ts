// The routes under /faults, by which a user on this machine starts and ends faults.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { ZodError } from 'zod';
import { splitUrl, type Exchange } from './exchange.js';
import type { Faults } from './faults.js';
import { NAMED_FAULTS, type NamedFault } from './named-faults.js';

type Answer = [status: number, text: string];

const ROOT = '/faults';
const LOOPBACK = /^(::1$|(::ffff:)?127\.)/;

export class FaultRoutes {
  constructor(
    private readonly exchange: Exchange,
    private readonly faults: Faults,
  ) {}

  /** False if the request is for the exchange. These routes answer at once, and no fault or limit applies to them. */
  handle(request: IncomingMessage, response: ServerResponse): boolean {
    const { path, query } = splitUrl(request.url);
    if (path !== ROOT && !path.startsWith(`${ROOT}/`)) return false;
    const [status, text] = this.answer(request, path.slice(ROOT.length + 1), query);
    response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
    return true;
  }

  private answer({ method, headers, socket }: IncomingMessage, name: string, query: URLSearchParams): Answer {
    // A browser sends Origin with each POST, and any web page could otherwise send one to this port.
    if (!LOOPBACK.test(socket.remoteAddress ?? '') || headers.origin !== undefined)
      return [403, "Faults can be controlled only from the simulator's own machine, and not from a web page"];
    if (method === 'GET' && !name) return [200, Object.keys(NAMED_FAULTS).map(usageOf).join('\n')];
    if (method === 'DELETE' && !name) {
      this.faults.clear();
      return [200, 'Ended all faults'];
    }
    if (method !== 'POST' || !name)
      return [
        405,
        `Use GET ${ROOT} to list faults, POST ${ROOT}/NAME to start one, and DELETE ${ROOT} to end all`,
      ];
    if (!Object.hasOwn(NAMED_FAULTS, name))
      return [404, `There is no fault "${name}". The faults are ${Object.keys(NAMED_FAULTS).join(', ')}`];
    // Parameters in a body would be missed, and the fault would strike more books than the user meant.
    if (Number(headers['content-length']) > 0 || headers['transfer-encoding'])
      return [400, `Give parameters in the URL, and send no body. Usage: ${usageOf(name)}`];
    return this.start(name, Object.fromEntries(query));
  }

  private start(name: string, given: Record<string, string>): Answer {
    const fault = NAMED_FAULTS[name];
    const unknown = Object.keys(given).find((key) => !Object.hasOwn(fault.parameters, key));
    if (unknown !== undefined) return [400, `${name} has no parameter "${unknown}". Usage: ${usageOf(name)}`];
    try {
      const values = 'symbol' in given ? { ...given, symbol: this.listedName(given.symbol) } : given;
      fault.start(this.faults, values);
    } catch (error) {
      if (error instanceof ZodError) return [400, describeBadParameter(fault, given, error)];
      if (error instanceof RangeError) return [400, error.message];
      throw error;
    }
    if (fault.needsConnection && this.exchange.stats.connections.length === 0)
      return [409, `${name} strikes the connections that are open, and there is none. Start a client first`];
    return [200, `Started ${name}`];
  }

  /** Takes any case, and a pair with a dash or a slash, as the gateway does. */
  private listedName(symbol: string): string {
    const { markets, plan } = this.exchange;
    const plain = symbol.replace(/[-/]/g, '').toUpperCase();
    const market = markets.get(plain) ?? markets.get(plan.nameOf(symbol.toUpperCase()));
    if (!market) throw new RangeError(`"${symbol}" is not listed. See --symbols`);
    return market.instrument.symbol;
  }
}

function usageOf(name: string): string {
  const parameters = Object.entries(NAMED_FAULTS[name].parameters).map(([key, type]) =>
    type.safeParse(undefined).success ? `[${key}]` : key,
  );
  return [name, ...parameters].join(' ');
}

function describeBadParameter(fault: NamedFault, given: Record<string, string>, error: ZodError): string {
  const key = String(error.issues[0].path[0]);
  const problem = key in given ? `is "${given[key]}"` : 'is missing';
  return `The parameter ${key} ${problem}. It must be ${fault.parameters[key].description ?? 'text'}`;
}
