/** lmdb's error only holds a promise, which rejects with the cause, such as a full disk. */
export async function causeOfFailedCommit(error: unknown): Promise<unknown> {
  const { commitError } = error as { commitError?: Promise<never> };
  return (await commitError?.catch((cause: unknown) => cause)) ?? error;
}
