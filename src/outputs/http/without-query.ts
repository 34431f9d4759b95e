/** The query may hold an API key. */
export function withoutQuery(url: string): string {
  return url.split('?', 1)[0];
}
