// Preloaded into a process, it makes localhost a far host: an IPv4 address whose handshake takes 300 ms, and then an
// IPv6 address with no route. Loopback itself cannot be slowed down without privileges.
import dns from 'node:dns';
import { constants } from 'node:os';

const HANDSHAKE_MS = 300;
const ADDRESSES = [
  { address: '127.0.0.1', family: 4 },
  { address: '::1', family: 6 },
];

const { lookup } = dns;
dns.lookup = (host, options, done) =>
  host === 'localhost' && options.all ? process.nextTick(done, null, ADDRESSES) : lookup(host, options, done);

const tcp = process.binding('tcp_wrap').TCP.prototype;
const { connect } = tcp;
tcp.connect = function (request, ...address) {
  // Node takes the callback away from an attempt that it gives up.
  setTimeout(() => request.oncomplete && connect.call(this, request, ...address), HANDSHAKE_MS);
  return 0;
};
tcp.connect6 = () => -constants.errno.ENETUNREACH;
