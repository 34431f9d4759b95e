// As much of GitHub's Markdown as it takes to check the docs.

/** Blanks fenced code, and keeps the line numbers. */
const withoutFences = (text) => text.replace(/^ *```.*?^ *```/gms, (block) => block.replace(/.+/g, ''));

export function anchorsOf(text) {
  return [...withoutFences(text).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

export function relativeLinksOf(text) {
  const targets = withoutFences(text).match(/(?<=\]\()[^)\s]+/g) ?? [];
  return targets.filter((target) => !/^\w+:/.test(target));
}

/** The first line of each table that lacks the rule under its header, or whose rows differ in columns. */
export function brokenTablesOf(text) {
  const tables = withoutFences(text).match(/^\|.*(\n\|.*)*/gm) ?? [];
  return tables
    .map((table) => table.split('\n'))
    .filter((lines) => {
      const widths = new Set(lines.map((line) => line.split(/(?<!\\)\|/).length));
      return widths.size > 1 || !/^(\| *:?-+:? *)+\|$/.test(lines[1] ?? '');
    })
    .map(([header]) => header);
}

/** Files and folders of the repository that stand alone in a code span. */
export function namedPathsOf(text) {
  return text.match(/(?<=`)(src|test|scripts|helm|bench\/src)\/[\w./-]*(?=`)/g) ?? [];
}
