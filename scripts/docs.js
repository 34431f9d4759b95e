// Rewrites the generated tables of the docs from the built source. With --check, it only says which are stale.
import { readFileSync, writeFileSync } from 'node:fs';
import { format } from 'prettier';
import { usualFlag } from '../dist/cli/settings/arguments.js';
import { SETTINGS } from '../dist/cli/settings/names.js';
import { METRICS } from '../dist/outputs/metrics/metrics.js';

const code = (text) => `\`${text}\``;
const codeList = (names) => names.map(code).join(', ');

function table(header, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [header, header.map(() => '---'), ...rows].map(line).join('\n');
}

function settingRow(setting) {
  const { value, fallback, help, more, secret } = setting;
  const meaning = [help, more, secret && '**Secret**'].filter(Boolean).join('. ');
  return [code(usualFlag(setting)), (value && fallback) ?? '', meaning];
}

const isOfServe = ({ commands }) => commands.includes('serve');

/** By page, and then by the name in the region's opening comment. */
const REGIONS = {
  'docs/reference/settings.md': {
    settings: table(['Flag', 'Default', 'Meaning'], SETTINGS.filter(isOfServe).map(settingRow)),
    'other-settings': table(
      ['Command', 'Flag', 'Default', 'Meaning'],
      SETTINGS.filter((setting) => !isOfServe(setting)).map((setting) => [
        codeList(setting.commands),
        ...settingRow(setting),
      ]),
    ),
  },
  'docs/reference/metrics.md': {
    metrics: table(
      ['Metric', 'Type', 'Labels', 'Meaning'],
      METRICS.map(({ name, type, labels, help }) => [code(name), type, codeList(labels), help]),
    ),
  },
};

for (const [page, regions] of Object.entries(REGIONS)) {
  const file = new URL(`../${page}`, import.meta.url);
  const before = readFileSync(file, 'utf8');
  let after = before;
  for (const [name, markdown] of Object.entries(regions)) {
    const opening = `<!-- generated:${name} -->`;
    const region = new RegExp(`${opening}.*?(?=<!-- /generated -->)`, 's');
    if (!region.test(after)) throw new Error(`${page} has no region ${opening}`);
    const formatted = await format(markdown, { parser: 'markdown' });
    after = after.replace(region, () => `${opening}\n\n${formatted}\n`);
  }
  if (after === before) continue;
  if (process.argv.includes('--check')) {
    console.error(`${page} is stale. Run: npm run docs`);
    process.exitCode = 1;
  } else {
    writeFileSync(file, after);
    console.log(`Wrote ${page}`);
  }
}
