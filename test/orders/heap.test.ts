import { expect, test } from 'vitest';
import { Heap } from '../../src/orders/heap.js';
import { Seeded } from '../support/seeded.js';

test('gives its first two items through additions, removals and replacements, where ranks are rough', () => {
  const random = new Seeded(1);
  const heap = new Heap({ rank: (item) => Math.floor(item / 50), precedes: (a, b) => a < b });
  const places = [];
  function expectFirstTwo() {
    const [first, second] = Int32Array.from(places, ({ item }) => item).sort();
    expect([heap.first, heap.second]).toEqual([first, second]);
  }
  for (let i = 0; i < 2500; i++) {
    const item = random.between(0, 5000);
    if (places.length === 0 || random.chance(0.6)) places.push(heap.add(item));
    else if (random.chance(0.5)) heap.replace(random.pick(places), item);
    else heap.remove(places.splice(random.between(0, places.length - 1), 1)[0]);
    expectFirstTwo();
  }
  expect(places.length).toBeGreaterThan(8 ** 3);
  places.sort((a, b) => b.item - a.item);
  while (places.length > 0) {
    heap.remove(places.pop());
    expectFirstTwo();
  }
});
