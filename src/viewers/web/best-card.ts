import { decimalsOf, exact, spell } from '../ladder/ladder.js';
import type { PairBest } from '../ladder/pair-tops.js';
import { describeVenue } from '../ladder/words.js';
import { addressOf } from './book-list.js';
import { box, byId, setText } from './dom.js';

/** Without `best`, the pair has only one book, and there is no card. */
export function drawBest(best: PairBest | undefined): void {
  box('best').hidden = !best;
  const places = Math.max(...[best?.bid, best?.ask].map((level) => decimalsOf(level?.price ?? '')));
  for (const side of ['bid', 'ask'] as const) {
    const level = best?.[side];
    const link = byId(`best-${side}-book`, HTMLAnchorElement);
    setText(box(`best-${side}`), level ? spell(level.price, places) : '–');
    setText(box(`best-${side}-venue`), describeVenue(level?.venue ?? ''));
    setText(link, level?.symbol ?? '');
    link.hidden = !level;
    link.href = addressOf(level?.symbol ?? '');
  }
  const { books = 0, leftOut = [], bid, ask } = best ?? {};
  const isCrossed = bid && ask && exact(bid.price) > exact(ask.price);
  const reasons = leftOut.map(({ symbol, reason }) => `${symbol} (${reason})`).join(', ');
  setText(box('best-count'), `${isCrossed ? 'crossed · ' : ''}${books - leftOut.length} of ${books} books`);
  setText(box('best-left-out'), reasons && `Left out: ${reasons}`);
}
