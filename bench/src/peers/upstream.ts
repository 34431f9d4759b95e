import { WebSocket } from 'ws';

export const [EXCHANGE, ...SYMBOLS] = process.argv.slice(2);

/** Opens the stream with the same savings as depthgate: no compression, and no check of UTF-8. */
export function follow(onMessage: (bytes: Buffer) => void): void {
  new WebSocket(`ws://${EXCHANGE}/stream`, { perMessageDeflate: false, skipUTF8Validation: true }).on(
    'message',
    onMessage,
  );
}

/** The symbol of a feed event, without parsing it. */
export function symbolOf(event: Buffer): string {
  if (SYMBOLS.length === 1) return SYMBOLS[0];
  const start = '{"type":"top","symbol":"'.length;
  return event.toString('latin1', start, event.indexOf('"', start));
}

export function symbolsIn(query: string): string[] {
  return new URLSearchParams(query).get('symbols')?.split(',') ?? [];
}
