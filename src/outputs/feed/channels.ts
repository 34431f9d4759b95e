// What can be followed. The library needs this, and none of the schemas of protocol.ts.

export const CHANNELS = ['top', 'book', 'bbo', 'trades'] as const;
export const DEPTHS = [5, 10, 20, 50, 100, 500, 1000] as const;
export const DEFAULT_DEPTH = 20;
export const ALL_BOOKS = '*';

/** What a subscription shows of a book: a channel, or for `book` its depth. */
export type View = Exclude<(typeof CHANNELS)[number], 'book'> | (typeof DEPTHS)[number];
