import { bookPath, encodeName } from '../../client/rest.js';
import { VIEW_DEPTH } from '../ladder/ladder.js';
import type { Address } from '../ladder/rest.js';
import { box, setText } from './dom.js';

const COPIED_MS = 1500;

/** The lines that fetch what is on screen. They name a variable in place of the key. */
export function drawCommands({ url, key }: Address, symbol: string, rows: number, group: string): void {
  const header = key ? ' -H "Authorization: Bearer $DEPTHGATE_KEY"' : '';
  const query = `limit=${rows}${group && `&group=${group}`}`;
  const feed = `${url.replace('http', 'ws')}/ws?symbols=${encodeName(symbol)}&channel=book&depth=${group ? VIEW_DEPTH : 20}`;
  setText(box('curl'), `curl${header} '${url}${bookPath(symbol)}/depth?${query}'`);
  setText(box('websocket'), `npx wscat${header} -c '${feed}'`);
}

export function enableCopying(): void {
  for (const button of document.querySelectorAll<HTMLElement>('[data-copies]')) {
    button.addEventListener('click', () => void copy(button, box(button.dataset.copies ?? '')));
  }
}

async function copy(button: HTMLElement, line: HTMLElement): Promise<void> {
  try {
    await navigator.clipboard.writeText(line.textContent);
    setText(button, 'Copied');
  } catch {
    // A page on plain HTTP has no clipboard, except on localhost.
    getSelection()?.selectAllChildren(line);
    setText(button, 'Selected');
  }
  setTimeout(() => setText(button, 'Copy'), COPIED_MS);
}
