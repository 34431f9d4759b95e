import type { DepthReply } from '../../client/types.js';
import { DECIMALS } from '../../core/book/decimal.js';
import { roundUp, type SideName } from '../ladder/ladder.js';
import type { Span } from './depth-poll.js';
import { byId } from './dom.js';

const TOP_PX = 24;
const AXIS_PX = 24;
const PX_PER_TICK = 110;
const GRID_LINES = [0.5, 1];

const sizeFormat = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const priceFormat = new Intl.NumberFormat('en', {
  maximumFractionDigits: DECIMALS,
  maximumSignificantDigits: 12,
  roundingPriority: 'lessPrecision',
});

/** Floats are good enough here, as they only become pixels and axis labels. */
interface Plot {
  width: number;
  floor: number;
  x(price: number): number;
  y(total: number): number;
}

type Point = [price: number, total: number];

let drawn: unknown[] = [];
let topTotal = 0;

/** Cumulative size against price. Past the horizon there is no curve, only shade. */
export function drawChart(depth: (DepthReply & Span) | undefined, placeholder: string): void {
  const svg = byId('chart', SVGSVGElement);
  const { clientWidth: width, clientHeight: height } = svg;
  const inputs = [depth?.bids, placeholder, width, height];
  if (width === 0 || inputs.every((input, i) => input === drawn[i])) return;
  drawn = inputs;
  if (!depth) return svg.replaceChildren(label(placeholder, width / 2, height / 2, 'middle'));

  const { centre, reach } = depth;
  const curves = { bids: cumulate(depth, 'bids'), asks: cumulate(depth, 'asks') };
  const highest = Math.max(curves.bids.at(-1)?.[1] ?? 0, curves.asks.at(-1)?.[1] ?? 0) || 1;
  // The axis holds still until the curves outgrow it, or shrink well under it.
  if (highest > topTotal || highest < topTotal / 2) topTotal = Number((highest * 1.2).toPrecision(2));
  const floor = height - AXIS_PX;
  const plot: Plot = {
    width,
    floor,
    x: (price) => ((price - centre + reach) / (2 * reach)) * width,
    y: (total) => floor - (total / topTotal) * (floor - TOP_PX),
  };
  svg.replaceChildren(
    ...curve(plot, curves.bids, 'bids', depth.horizon.bid),
    ...curve(plot, curves.asks, 'asks', depth.horizon.ask),
    ...GRID_LINES.flatMap((share) => [
      shape('path', { class: 'grid', d: `M0 ${plot.y(topTotal * share)}H${width}` }),
      label(sizeFormat.format(topTotal * share), width / 2, plot.y(topTotal * share) + 14, 'middle'),
    ]),
    ...priceAxis(plot, depth),
    ...horizonMark(plot, depth.horizon.bid, 'bids'),
    ...horizonMark(plot, depth.horizon.ask, 'asks'),
  );
}

function cumulate(depth: DepthReply & Span, side: SideName): Point[] {
  let total = 0;
  return depth[side]
    .filter(([price]) => Math.abs(Number(price) - depth.centre) <= depth.reach)
    .map(([price, qty]) => [Number(price), (total += Number(qty))]);
}

function curve(plot: Plot, points: Point[], side: SideName, horizon: string | null): SVGElement[] {
  if (points.length === 0) return [];
  const steps = points.map(([price, total]) => `H${plot.x(price)}V${plot.y(total)}`).join('');
  // A side that is known whole stays level to the edge.
  const tail = horizon === null ? `H${side === 'bids' ? 0 : plot.width}` : '';
  const line = `M${plot.x(points[0][0])} ${plot.floor}${steps}${tail}`;
  return [
    shape('path', { class: `area ${side}`, d: `${line}V${plot.floor}Z` }),
    shape('path', { class: `line ${side}`, d: line }),
  ];
}

function priceAxis(plot: Plot, { centre, reach }: Span): SVGElement[] {
  const step = roundUp((2 * reach * PX_PER_TICK * 0.7) / plot.width);
  const marks = [shape('path', { class: 'grid', d: `M0 ${plot.floor}H${plot.width}` })];
  for (let i = 0; i <= (2 * reach) / step; i++) {
    const price = (Math.ceil((centre - reach) / step) + i) * step;
    const x = plot.x(price);
    if (price < 0 || x < 30 || x > plot.width - 30) continue;
    marks.push(
      shape('path', { class: 'grid', d: `M${x} ${plot.floor}v5` }),
      label(priceFormat.format(price), x, plot.floor + 18, 'middle'),
    );
  }
  return marks;
}

function horizonMark(plot: Plot, horizon: string | null, side: SideName): SVGElement[] {
  const [edge, anchor] = side === 'bids' ? [0, 'start'] : [plot.width, 'end'];
  if (horizon === null) return [label(`all ${side} known`, edge, 14, anchor)];
  const x = plot.x(Number(horizon));
  const text = `horizon ${horizon}`;
  if (x < 0 || x > plot.width) return [label(side === 'bids' ? `← ${text}` : `${text} →`, edge, 14, anchor)];
  return [
    shape('path', { class: 'unknown', d: `M${x} ${TOP_PX}H${edge}V${plot.floor}H${x}Z` }),
    shape('path', { class: 'horizon', d: `M${x} ${TOP_PX - 5}V${plot.floor}` }),
    label(text, edge, 14, anchor),
  ];
}

function label(text: string, x: number, y: number, anchor: string): SVGElement {
  const element = shape('text', { x, y, 'text-anchor': anchor });
  element.textContent = text;
  return element;
}

function shape(name: string, attributes: Record<string, string | number>): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', name);
  for (const [attribute, value] of Object.entries(attributes)) element.setAttribute(attribute, String(value));
  return element;
}
