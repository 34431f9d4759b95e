const number = (value) => value.toLocaleString('en-US');
const sum = (counts) => Object.values(counts).reduce((total, count) => total + count, 0);
const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;

function table(counts) {
  const rows = Object.entries(counts).sort(([a], [b]) => a.localeCompare(b));
  return rows.map(([name, count]) => `  ${name.padEnd(36)}${number(count).padStart(12)}`);
}

/** `counts` maps whole numbers to how often each occurred. Objects list such keys in ascending order. */
function quantile(counts, share) {
  let rank = Math.ceil(sum(counts) * share);
  return Number(Object.keys(counts).find((value) => (rank -= counts[value]) <= 0));
}

export function formatReport({ seed, seconds, injected, judge, outages, calm, memory = [] }) {
  const recovery = (share) => `${number(quantile(outages.recoveries, share))} ms`;
  const course = (key) =>
    Object.entries({ start: 0, middle: memory.length >> 1, end: -1 })
      .map(([when, index]) => `${when} ${megabytes(memory.at(index)?.[key])}`)
      .join(', ');
  return [
    `Seed ${seed}, ${Math.round(seconds)} s`,
    `Faults injected: ${number(sum(injected))}, of ${Object.keys(injected).length} kinds`,
    ...table(injected),
    'Values checked',
    ...table(judge.checked),
    `Wrong: ${judge.wrong}`,
    `Too old: ${judge.tooOld}`,
    `Oldest price served: ${number(Math.round(judge.ages.oldest.busy))} ms of a busy book, ${number(Math.round(judge.ages.oldest.quiet))} ms of a quiet one`,
    `With no fault, for ${calm?.ms / 1000} s: ${calm?.outages} outages, ${Math.round(calm?.downMs)} ms down, ${calm?.gaps} gaps in trades, ${calm?.replaced} connections replaced`,
    `Outages that no fault explains: ${number(sum(judge.availability.unexplained))}`,
    ...judge.findings.map((finding) => `  ${finding}`),
    `Outages of a book: ${number(sum(outages.reasons))}`,
    ...table(outages.reasons),
    `Recovery, from not live to live, halts apart: median ${recovery(0.5)}, p99 ${recovery(0.99)}, max ${recovery(1)}`,
    ...(memory.length > 0
      ? [`Gateway's resident memory: ${course('resident')}`, `Gateway's heap in use: ${course('heap')}`]
      : []),
  ].join('\n');
}
