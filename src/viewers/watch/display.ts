import type { Viewer } from '../ladder/viewer.js';

/** Where `depthgate watch` shows a book. */
export interface Display {
  draw(viewer: Viewer): void;
  close?(): void;
}

export interface DisplayEvents {
  redraw: () => void;
  quit: () => void;
}
