import { once } from 'node:events';
import { connect as connectSocket, type Socket } from 'node:net';
import type { NatsConnection, NodeConnectionOptions, ServerInfo } from '@nats-io/transport-node';
import { NatsConnectionImpl, setTransportFactory } from '@nats-io/transport-node/lib/nats-base-client.js';
import { nodeResolveHost, NodeTransport } from '@nats-io/transport-node/lib/node_transport.js';

const REFUSAL = /^-ERR '(.*)'/m;

/**
 * This extends parts of the client that are not public, which is why package.json pins its version.
 * The client's own transport leaves its socket open if an attempt times out before the server's greeting or in TLS.
 */
class ClosingTransport extends NodeTransport {
  private dialed: Socket | undefined;

  override async dial({ hostname, port }: { hostname: string; port: number }): Promise<Socket> {
    const socket = (this.dialed = connectSocket({ host: hostname, port, noDelay: true }));
    await once(socket, 'connect');
    return socket;
  }

  /** A full server greets, refuses and hangs up. The client would write before it reads, and report only that failure. */
  override async peekInfo(): Promise<ServerInfo> {
    const info = await super.peekInfo();
    const refusal = REFUSAL.exec(Buffer.concat(this.yields).toString())?.[1];
    if (refusal !== undefined) throw new Error(refusal);
    return info;
  }

  override async close(error?: Error): Promise<void> {
    await super.close(error);
    this.dialed?.destroy();
  }
}

/** The client's `connect`, except that an attempt that fails leaves no socket behind. */
export function connect(options: NodeConnectionOptions): Promise<NatsConnection> {
  setTransportFactory({ factory: () => new ClosingTransport(), dnsResolveFn: nodeResolveHost });
  return NatsConnectionImpl.connect(options);
}
