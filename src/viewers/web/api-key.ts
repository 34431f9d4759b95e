const ITEM = 'depthgate-key';

/** The key in the address, which it is then taken out of, or else the one that this tab was given before. */
export function recallKey(): string | undefined {
  const address = new URL(location.href);
  const given = address.searchParams.get('key');
  if (given === null) return withStorage((storage) => storage.getItem(ITEM)) ?? undefined;
  address.searchParams.delete('key');
  history.replaceState(null, '', address);
  return /^[!-~]+$/.test(given) ? rememberKey(given) : undefined;
}

export function rememberKey(key: string): string {
  withStorage((storage) => storage.setItem(ITEM, key));
  return key;
}

/** A browser that blocks storage throws. The key then lasts until the page is reloaded. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
