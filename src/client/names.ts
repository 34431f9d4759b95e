/** Far longer than any book's name, and short enough never to break the gateway's limit on a message. */
const MAX_NAME_LENGTH = 100;

export function namesIn(symbols: unknown): string[] {
  const names = [symbols].flat();
  if (names.every(isName)) return [...new Set(names)];
  throw new TypeError(`symbols must be a name of 1 to ${MAX_NAME_LENGTH} characters, a list of them, or "*"`);
}

export function nameIn(symbol: unknown): string {
  // In a path, these two would lead to another route.
  if (isName(symbol) && symbol !== '.' && symbol !== '..') return symbol;
  throw new TypeError(`symbol must be a name of 1 to ${MAX_NAME_LENGTH} characters, such as "BTCUSDT"`);
}

function isName(name: unknown): name is string {
  return typeof name === 'string' && name.length > 0 && name.length <= MAX_NAME_LENGTH;
}
