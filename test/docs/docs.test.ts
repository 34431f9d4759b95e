import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { anchorsOf, brokenTablesOf, namedPathsOf, relativeLinksOf } from './markdown.js';

const ROOT = join(import.meta.dirname, '../..');
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const exists = (path) => existsSync(join(ROOT, path));
const filesIn = (folder, pattern) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));

const DOCS = filesIn('docs', /\.md$/);

function leadsSomewhere(link, from) {
  const [path, anchor] = link.split('#');
  const target = path ? join(dirname(from), path) : from;
  return exists(target) && (!anchor || anchorsOf(read(target)).includes(anchor));
}

test('the generated tables are those of the source', () => {
  const { status, stderr } = spawnSync(process.execPath, ['scripts/docs.js', '--check'], {
    cwd: ROOT,
    encoding: 'utf8',
  });
  expect(status, stderr).toBe(0);
});

describe.each(['README.md', 'SECURITY.md', ...DOCS])('%s', (page) => {
  const text = read(page);

  test('links only to pages and headings that exist', () => {
    expect(relativeLinksOf(text).filter((link) => !leadsSomewhere(link, page))).toEqual([]);
  });

  test('has whole tables', () => {
    expect(brokenTablesOf(text)).toEqual([]);
  });

  test('names only files that exist', () => {
    expect(namedPathsOf(text).filter((path) => !exists(path))).toEqual([]);
  });
});

test('the README links to every page', () => {
  const linked = relativeLinksOf(read('README.md')).map((link) => join(link));
  expect(DOCS.filter((page) => !linked.includes(page))).toEqual([]);
});

test('the source and the chart refer only to pages and headings that exist', () => {
  const files = [...filesIn('src', /\.ts$/), ...filesIn('helm', /\.(yaml|tpl|txt)$/)];
  const links = files.flatMap((file) => read(file).match(/docs\/[\w/-]+\.md(#[\w-]+)?/g) ?? []);
  expect(links.filter((link) => !leadsSomewhere(link, 'README.md'))).toEqual([]);
});

describe('the checks themselves', () => {
  test.each([
    ['a header with no rule', '| a | b |\n\ntext'],
    ['a row that is too long', '| a | b |\n| - | - |\n| 1 | 2 | 3 |'],
  ])('find %s', (_, text) => {
    expect(brokenTablesOf(text)).toEqual(['| a | b |']);
  });

  test('find a missing page or heading', () => {
    const links = relativeLinksOf('[a](none.md) [b](#none) [c](#depthgate) [d](https://example.com)');
    expect(links.filter((link) => !leadsSomewhere(link, 'README.md'))).toEqual(['none.md', '#none']);
  });

  test('find the files that a page names', () => {
    expect(namedPathsOf('`src/a/b.ts`, `src/c/` and `--flag`')).toEqual(['src/a/b.ts', 'src/c/']);
  });
});
