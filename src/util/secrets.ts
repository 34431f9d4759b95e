const HIDDEN = '…';
/** Text this long does not turn up in market data by chance. */
const LONG = 16;
/** A shorter part of a path, such as `api`, is no token. */
const MIN_TOKEN_LENGTH = 8;

/** Takes the secrets of URLs out of text that is to be shared. A server's error page can repeat any of them. */
export class Secrets {
  private readonly known = new Set<string>();
  private long: string[] = [];
  private pattern: RegExp | undefined;

  /** A URL's user name and password are secret, and so is its path, where a relay may want a token. */
  addUrl(text: string): void {
    if (!URL.canParse(text)) return;
    const { username, password, pathname, searchParams } = new URL(text);
    const parts = pathname.split('/').filter((part) => part.length >= MIN_TOKEN_LENGTH);
    const basic =
      (username || password) && Buffer.from(decoded(`${username}:${password}`)).toString('base64');
    const written = [username, password, pathname.slice(1), ...parts, ...searchParams.values()];
    for (const secret of [...written, ...written.map(decoded), basic]) if (secret) this.known.add(secret);
    const longestFirst = [...this.known].sort((a, b) => b.length - a.length);
    this.long = longestFirst.filter(({ length }) => length >= LONG);
    if (longestFirst.length > 0) this.pattern = new RegExp(longestFirst.map(patternOf).join('|'), 'g');
  }

  hide(text: string): string {
    return this.pattern ? text.replace(this.pattern, HIDDEN) : text;
  }

  /** Whether `bytes` hold a secret that is too long to be there by chance. */
  areIn(bytes: Buffer): boolean {
    return this.long.some((secret) => bytes.includes(secret));
  }
}

/** A short secret counts only as a whole word, or it would garble everything else. */
function patternOf(secret: string): string {
  const literal = secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  return secret.length >= LONG ? literal : `(?<![a-zA-Z\\d])${literal}(?![a-zA-Z\\d])`;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
