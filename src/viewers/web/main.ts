import { connect } from '../../client/index.js';
import { Viewer } from '../ladder/viewer.js';
import { SOURCE_NOTICES } from '../ladder/words.js';
import { recallKey, rememberKey } from './api-key.js';
import { BookList } from './book-list.js';
import { BookPanel } from './book-panel.js';
import { enableCopying } from './commands.js';
import { box, byId, setText } from './dom.js';

/** Relative, so that the page works behind a proxy that adds a path. */
const url = new URL('.', location.href).href.replace(/\/$/, '');
const list = new BookList(draw);
const panel = new BookPanel(drawSoon);
let key = recallKey();
let viewer = new Viewer({ url, key }, connect, drawSoon);
let isDrawDue = false;

/** The book and the group live in the address, so that a view can be bookmarked. */
function choices(): URLSearchParams {
  return new URLSearchParams(location.hash.slice(1));
}

function drawSoon(): void {
  if (isDrawDue) return;
  isDrawDue = true;
  requestAnimationFrame(() => {
    isDrawDue = false;
    if (!document.hidden) draw();
  });
}

function draw(): void {
  const { books, source, failure } = viewer;
  const needsKey = failure?.code === 'UNAUTHORIZED';
  box('login').hidden = !needsKey;
  box('desk').hidden = needsKey;
  if (needsKey) askForKey();
  else followChoice();

  const notice = source ? SOURCE_NOTICES[source] : '';
  setText(box('source'), notice);
  document.title = [viewer.symbol, notice.split(':')[0], 'depthgate'].filter(Boolean).join(' · ');
  list.draw(books, viewer.symbol, source !== undefined && !failure);
  panel.draw(viewer, choices().get('group') ?? '');
}

function followChoice(): void {
  if (!viewer.source) return;
  // To the feed, * is every book.
  const asked =
    choices().get('book')?.replaceAll('*', '').slice(0, 100) || (viewer.asked ?? viewer.books.at(0)?.symbol);
  if (asked !== undefined && asked !== viewer.asked) viewer.follow(asked);
}

function askForKey(): void {
  // Trying a refused key again would only count against the rate limit.
  viewer.close();
  setText(box('refusal'), key ? 'The gateway refused that key.' : '');
  box('key').focus();
}

function restart(): void {
  viewer.close();
  panel.close();
  viewer = new Viewer({ url, key }, connect, drawSoon);
}

box('login').addEventListener('submit', (event) => {
  event.preventDefault();
  const input = byId('key', HTMLInputElement);
  key = rememberKey(input.value.trim());
  input.value = '';
  restart();
  draw();
});
box('group').addEventListener('change', () => {
  const group = byId('group', HTMLSelectElement).value;
  location.replace(
    `#${new URLSearchParams({ book: viewer.symbol ?? '', ...(group && { group }) }).toString()}`,
  );
});
// A hidden tab's timers are too slow to notice a dead connection, so it holds no prices at all.
document.addEventListener('visibilitychange', () => {
  if (document.hidden) viewer.close();
  else restart();
  draw();
});
addEventListener('hashchange', draw);
addEventListener('resize', drawSoon);
enableCopying();
draw();
