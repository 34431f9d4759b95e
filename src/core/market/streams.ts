/** What can be taken from an exchange about a book. `depth` always is. */
export const STREAMS = ['depth', 'bbo', 'trades'] as const;
export type Stream = (typeof STREAMS)[number];

export function describeOff(stream: Stream): string {
  return `This gateway does not take ${stream} from the exchange. Add it to --streams`;
}
