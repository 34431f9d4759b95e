/** Errs on the wide side: from Hangul on, all but punctuation, signs and blocks counts as two columns. */
const WIDE = /[\u1100-\u1fff\u2e80-\u{10ffff}]/u;

/** Another program's text must not be able to steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}

export function clip(text: string, columns: number): string {
  let shown = '';
  let used = 0;
  for (const character of text) {
    used += WIDE.test(character) ? 2 : 1;
    if (used > columns) break;
    shown += character;
  }
  return shown;
}

export function wrap(text: string, columns: number): string[] {
  const lines = text.match(new RegExp(`\\S.{0,${columns - 1}}(?=\\s|$)|\\S{1,${columns}}`, 'gu'));
  return lines ?? [];
}
