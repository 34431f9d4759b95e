/** An item's place in a heap, by which it can be removed or replaced. */
export interface Place<T> {
  item: T;
  index: number;
}

/** A low `rank` goes first. It may be rough, as `precedes` decides between equal ones. */
export interface Priority<T> {
  rank: (item: T) => number;
  precedes: (a: T, b: T) => boolean;
}

const CHILDREN = 8;

/**
 * A heap from which any item can be removed in logarithmic time. In a large one, each item that is looked at is a
 * cache miss. So it is shallow, and compares ranks that lie side by side.
 */
export class Heap<T> {
  private readonly places: Place<T>[] = [];
  private readonly ranks: number[] = [];

  constructor(private readonly priority: Priority<T>) {}

  get first(): T | undefined {
    return this.places.length > 0 ? this.places[0].item : undefined;
  }

  get second(): T | undefined {
    const { places } = this;
    return places.length > 1 ? places[this.firstChild(0)].item : undefined;
  }

  add(item: T): Place<T> {
    const place = { item, index: this.places.length };
    this.places.push(place);
    this.ranks.push(this.priority.rank(item));
    this.settle(place.index);
    return place;
  }

  replace(place: Place<T>, item: T): void {
    place.item = item;
    this.ranks[place.index] = this.priority.rank(item);
    this.settle(place.index);
  }

  remove({ index }: Place<T>): void {
    const last = this.places.length - 1;
    this.swap(index, last);
    this.places.pop();
    this.ranks.pop();
    if (index < last) this.settle(index);
  }

  /** Empties the heap, first item first. */
  *drain(): Iterable<T> {
    while (this.places.length > 0) {
      const [place] = this.places;
      this.remove(place);
      yield place.item;
    }
  }

  private settle(start: number): void {
    let index = start;
    while (index > 0) {
      const parent = Math.floor((index - 1) / CHILDREN);
      if (!this.precedes(index, parent)) break;
      this.swap(index, parent);
      index = parent;
    }
    while (CHILDREN * index + 1 < this.places.length) {
      const child = this.firstChild(index);
      if (!this.precedes(child, index)) break;
      this.swap(index, child);
      index = child;
    }
  }

  private firstChild(index: number): number {
    let first = CHILDREN * index + 1;
    const end = Math.min(first + CHILDREN, this.places.length);
    for (let child = first + 1; child < end; child++) if (this.precedes(child, first)) first = child;
    return first;
  }

  private precedes(a: number, b: number): boolean {
    const { ranks, places } = this;
    return ranks[a] === ranks[b]
      ? this.priority.precedes(places[a].item, places[b].item)
      : ranks[a] < ranks[b];
  }

  private swap(a: number, b: number): void {
    const { ranks, places } = this;
    const place = places[a];
    const rank = ranks[a];
    places[a] = places[b];
    ranks[a] = ranks[b];
    places[b] = place;
    ranks[b] = rank;
    places[a].index = a;
    place.index = b;
  }
}
