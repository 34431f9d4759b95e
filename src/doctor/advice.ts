// The likely cause of each failure, and what to do about it.
import type { Reason } from '../core/market/status.js';

const REPORT = 'run this again with --record-raw DIR, and attach the file to a bug report';
const SET_CLOCK = 'Turn on its time service, such as with: timedatectl set-ntp true';
const PROXY_VARIABLES = 'HTTPS_PROXY, HTTP_PROXY or ALL_PROXY';

export const ADVICE = {
  noName:
    'The name does not resolve. Check its spelling and the DNS server. Some providers block exchanges in DNS. If this network has a proxy, set HTTPS_PROXY',
  noProxyName: `The proxy's name does not resolve. Correct ${PROXY_VARIABLES}`,
  noRoute:
    'Nothing listens there, or a firewall blocks the way. Check the URL and the firewall. If this network has a proxy, set HTTPS_PROXY',
  proxyDown: `The proxy is down, or its address is wrong. Check ${PROXY_VARIABLES}`,
  proxySilent: `The proxy is no HTTP proxy, or it cannot get through. Check ${PROXY_VARIABLES}, and the proxy's log`,
  proxyLogin:
    'The proxy wants a login, or rejects this one. Write it as http://USER:PASSWORD@HOST:PORT, with special characters percent-encoded',
  proxyForbids:
    'The proxy does not allow this host or port. Ask its operator to allow it, or add the host to NO_PROXY',
  proxyCutOff: "The proxy cannot reach this host. Check the URL, and the proxy's log",
  noTls:
    'This port does not speak TLS, or a firewall cuts connections to this name. Check the URL and the firewall',
  untrusted:
    "A proxy or a virus scanner probably replaces certificates. If you trust that issuer, set NODE_EXTRA_CA_CERTS to a PEM file of the issuer's certificate",
  otherName:
    'Another server answers in place of this host, such as a block page or a login page of the network. Check the URL and the DNS server',
  certificateDates: `If this machine's date is wrong, that is the cause. ${SET_CLOCK}. Otherwise the certificate has to be renewed`,
  wrongClock: `This machine's clock is probably wrong. Prices are not affected, but receive times and the lag metric are. ${SET_CLOCK}`,
  farAway:
    'The link is slow for this --max-lag, so books may be lagging. Run nearer to the exchange, or raise --max-lag',
  shortOfCpu:
    'It is short of CPU, which can explain slow round trips and books that stall or do not start. Give it more, or keep fewer books',
  notTheExchange:
    "The address is probably not the exchange's API, or a login page of the network answers in its place. Check --venue, --rest-url, --ws-url and venues",
  exchangeDown: 'The exchange, or a proxy before it, has an outage. See its status page, and try again later',
  noAnswer:
    'The host takes connections, but sends no reply. A firewall may cut requests off, or the exchange is overloaded. Try again with a longer --duration',
  noWebSocket:
    'A proxy or a firewall may not let WebSockets through, or the exchange has an outage. Check --ws-url, and any proxy on the way',
  changed: `The exchange has probably changed its protocol. Upgrade depthgate. If that does not help, ${REPORT}`,
  refused: `The exchange has refused a subscription. If its words name a limit, keep fewer books. Otherwise ${REPORT}`,
  silent: `That is usual in a quiet market. Try a busy symbol or a longer --duration. If there are still none, ${REPORT}`,
};

const LOST_DATA = `Updates are lost or wrong on arrival. If the network is sound, ${REPORT}`;
const LATE_DATA =
  'Data stops or comes late. Check the network and the CPU that the process gets, or raise --max-lag';

export const ADVICE_BY_REASON: Partial<Record<Reason, string>> = {
  starting:
    "Many books take a while to start within the exchange's limits. Try a longer --duration, or fewer --symbols",
  gap: LOST_DATA,
  crossed: LOST_DATA,
  unreadable: ADVICE.changed,
  'beyond-horizon': 'The price has moved past the levels of the snapshot. Raise --snapshot-depth',
  disconnected: ADVICE.noWebSocket,
  stalled: LATE_DATA,
  lagging: LATE_DATA,
  'rate-limited':
    "This IP address has reached the exchange's limits, or its firewall blocks it. Stop other programs on the address, or keep fewer books, and wait. Restarting ends no ban",
  'snapshot-failed': `The exchange sends no snapshot that can be used. If it has no outage, ${REPORT}`,
  'unknown-symbol': 'Check the name and its venue. depthgate symbols lists what a venue has',
  'not-trading': 'The market is halted or delisted. Wait, or take it out of --symbols',
  'restricted-location':
    "The exchange does not serve the country of this IP address, or of the proxy's. Choose a venue that does, or run where the exchange's terms allow it",
};

export function adviceForStatus(status: number): string | undefined {
  if (status === 451) return ADVICE_BY_REASON['restricted-location'];
  if ([403, 418, 429].includes(status)) return ADVICE_BY_REASON['rate-limited'];
  return status >= 500 ? ADVICE.exchangeDown : ADVICE.notTheExchange;
}
