/** Not a port alone, which a URL would read as an IP address. */
const BARE_ADDRESS = /^(?!\d+(?:\/|$))(\[[\da-f:]+\]|\w[\w.-]*)(?::(\d+))?(?:\/|$)/i;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i;

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

/**
 * Gives `HOST[:PORT][/PATH]` a scheme, and leaves other text alone. A port such as 443 or 8443 means TLS. So does
 * no port on another machine, so that a key does not cross the internet in the clear.
 */
export function withScheme(address: string, plain: string, secure: string = `${plain}s`): string {
  const match = BARE_ADDRESS.exec(address);
  if (!match) return address;
  const isSecure = match.at(2)?.endsWith('443') ?? !isLoopback(match[1]);
  return `${isSecure ? secure : plain}://${address}`;
}
