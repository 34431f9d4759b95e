// Preloaded into a process, it makes every lookup of a name fail, so that no query leaves the machine.
import dns from 'node:dns';

dns.lookup = (host, _options, done) =>
  process.nextTick(done, Object.assign(new Error(`getaddrinfo ENOTFOUND ${host}`), { code: 'ENOTFOUND' }));
