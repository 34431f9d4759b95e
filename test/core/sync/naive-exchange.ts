import { makeDiff, makeSnapshot } from '../../support/levels.js';

/** A wandering market that changes one level for each update id, and remembers its book at every one. */
export class NaiveExchange {
  history = [{ bids: [], asks: [] }];
  mid = 5000;
  drift = 0;

  constructor(random) {
    this.random = random;
    this.advance(100);
  }

  get id() {
    return this.history.length - 1;
  }

  advance(ids) {
    for (let i = 0; i < ids; i++) {
      const book = this.history.at(-1);
      const [side, price, qty] = this.nextChange(book);
      const levels = book[side].filter(([other]) => other !== price);
      if (qty > 0) levels.push([price, qty]);
      levels.sort(([a], [b]) => (side === 'bids' ? b - a : a - b));
      this.history.push({ ...book, [side]: levels, changed: { side, price } });
    }
  }

  nextChange({ bids, asks }) {
    const { random } = this;
    if (bids[0]?.[0] >= this.mid) return ['bids', bids[0][0], 0];
    if (asks[0]?.[0] <= this.mid) return ['asks', asks[0][0], 0];
    if (random.chance(0.02)) this.drift = random.between(-1, 1);
    const [side, sign] = random.chance(0.5) ? ['bids', -1] : ['asks', 1];
    const price = this.mid + sign * random.between(1, random.pick([3, 40]));
    if (random.chance(0.3)) this.mid += this.drift;
    return [side, price, random.chance(0.25) ? 0 : random.between(1, 99)];
  }

  /** Every level touched from `firstId` to `lastId`, with its quantity at the end. */
  diff(firstId, lastId) {
    const touched = { bids: new Map(), asks: new Map() };
    for (const { changed } of this.history.slice(firstId, lastId + 1)) {
      const level = this.history[lastId][changed.side].find(([price]) => price === changed.price);
      touched[changed.side].set(changed.price, level?.[1] ?? 0);
    }
    return makeDiff(firstId, lastId, { bids: [...touched.bids], asks: [...touched.asks] });
  }

  snapshot(id, depth) {
    return makeSnapshot(id, { ...this.history[id], depth });
  }
}
