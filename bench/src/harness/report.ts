import { median } from './statistics.js';

/** depthgate beside one peer, with a sample of each from every round. */
export interface Row {
  measure: string;
  unit: string;
  ours: number[];
  peer: string;
  theirs: number[];
  higherIsBetter?: boolean;
}

export function table(rows: Row[]): string {
  const lines = [['Measure', 'depthgate', 'Beside', 'Its figure', 'Ratio'], ...rows.map(cells)];
  const widths = lines[0].map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  return lines
    .toSpliced(1, 0, rule)
    .map((line) => `| ${line.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`)
    .join('\n');
}

function cells({ measure, unit, ours, peer, theirs, higherIsBetter }: Row): string[] {
  const value = median(ours);
  const ratio = higherIsBetter ? value / median(theirs) : median(theirs) / value;
  return [measure, figure(ours, unit), peer, figure(theirs, unit), `${digits(ratio)}×`];
}

function figure(samples: number[], unit: string): string {
  const middle = median(samples);
  const text = `${digits(middle)} ${unit}`;
  if (samples.length === 1 || middle === 0) return text;
  const deviation = median(samples.map((sample) => Math.abs(sample - middle)));
  return `${text} ±${Math.round((100 * deviation) / middle)}%`;
}

function digits(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}
