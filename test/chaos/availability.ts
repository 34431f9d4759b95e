// Whether each outage has a fault that can have caused it.

/** A fault is noticed within --max-lag, and the status takes a moment to arrive. */
const LINGER_MS = 4000;
/** The simulator shares the test's process. While that is held up for this long, every exchange is really frozen. */
const HOLD_UP_MS = 1000;

export class Availability {
  /** Outages that no fault explains, by their reason. */
  unexplained = {};
  #faults = [];
  #awakeAt = performance.now();
  #heldUpUntil = -Infinity;

  constructor(report) {
    this.report = report;
  }

  /** Runs a fault that may take `symbols` down while it lasts, and for `lingerMs` afterwards. */
  async during(symbols, fault, lingerMs = LINGER_MS) {
    const entry = { symbols, until: Infinity };
    this.#faults = [...this.#faults.filter(({ until }) => until > performance.now()), entry];
    try {
      await fault();
    } finally {
      entry.until = performance.now() + lingerMs;
    }
  }

  /** A timer must call this several times a second. */
  noteAwake() {
    const now = performance.now();
    if (now - this.#awakeAt > HOLD_UP_MS) this.#heldUpUntil = now;
    this.#awakeAt = now;
  }

  /** Whether a hold-up of the simulator can have had an effect at `time` or since. */
  wasHeldUp(time) {
    this.noteAwake();
    return this.#heldUpUntil + LINGER_MS > time;
  }

  /** A live book has gone down. */
  outage(symbol, reason) {
    const now = performance.now();
    const explains = ({ symbols, until }) => until > now && symbols.includes(symbol);
    if (this.wasHeldUp(now) || this.#faults.some(explains)) return;
    this.unexplained[reason] = (this.unexplained[reason] ?? 0) + 1;
    this.report(`${symbol} went down as ${reason} with no fault`);
  }
}
