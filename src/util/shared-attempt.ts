/** Starts `attempt` once for a key, and gives all callers its outcome. A failure is forgotten, so the next call tries again. */
export function sharedAttempt<Key, Value>(
  attempts: Map<Key, Promise<Value>>,
  key: Key,
  attempt: () => Promise<Value>,
): Promise<Value> {
  let outcome = attempts.get(key);
  if (!outcome) {
    attempts.set(key, (outcome = attempt()));
    outcome.catch(() => attempts.delete(key));
  }
  return outcome;
}
