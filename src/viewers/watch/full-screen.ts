import { emitKeypressEvents, type Key } from 'node:readline';
import type { Viewer } from '../ladder/viewer.js';
import type { Display, DisplayEvents } from './display.js';
import { renderScreen } from './screen.js';

/** The alternate screen, with no cursor and no line wrap. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const GROUP_KEYS: Partial<Record<string, number>> = { '+': 1, '=': 1, '-': -1 };

/** The ladder, filling a terminal. */
export class FullScreen implements Display {
  private shown: string[] = [];
  private groups: bigint[] = [];
  /** An index into `groups`, or -1 for none. */
  private groupAt = -1;

  constructor(
    private readonly hasColor: boolean,
    private readonly events: DisplayEvents,
  ) {
    const { stdin, stdout } = process;
    // Also after a crash.
    process.once('exit', this.close);
    stdout.write(ENTER);
    stdout.on('resize', () => {
      this.shown = [];
      events.redraw();
    });
    if (!stdin.isTTY) return;
    emitKeypressEvents(stdin);
    stdin.setRawMode(true).on('error', events.quit);
    stdin.on('keypress', (_text, key: Key) => this.press(key));
  }

  draw(viewer: Viewer): void {
    const { stdout } = process;
    // A slow terminal skips frames, so it never works through old ones.
    if (stdout.writableLength > 0) return;
    this.groups = viewer.layout.groups;
    const window = { columns: stdout.columns || 80, rows: stdout.rows || 24, hasColor: this.hasColor };
    const lines = renderScreen(viewer, this.groups[this.groupAt], window);
    const changes = lines
      .map((line, i) => (line === this.shown[i] ? '' : `\x1b[${i + 1}H\x1b[K${line}`))
      .join('');
    this.shown = lines;
    if (changes) stdout.write(changes);
  }

  readonly close = (): void => {
    process.off('exit', this.close);
    process.stdout.write(LEAVE);
    if (process.stdin.isTTY) process.stdin.setRawMode(false);
  };

  private press({ name, ctrl, sequence = '' }: Key): void {
    if (name === 'q' || (ctrl && (name === 'c' || name === 'd'))) return this.events.quit();
    this.groupAt = Math.max(-1, Math.min(this.groups.length - 1, this.groupAt + (GROUP_KEYS[sequence] ?? 0)));
    this.events.redraw();
  }
}
