/** Why a query has no answer. */
export class QueryError extends Error {
  override readonly name = 'QueryError';
  /**
   * The gateway's, such as `BOOK_NOT_LIVE`, `BOOK_NOT_FOUND` or `BAD_PARAMETER`. Where no gateway has answered, it is
   * `UNREACHABLE`, `TIMEOUT`, `BAD_REPLY` or `CLOSED`.
   */
  readonly code: string;
  /** With `BOOK_NOT_LIVE`: the book's status and reason, as a listener hears them. */
  readonly status: 'syncing' | 'unavailable' | undefined;
  readonly reason: string | undefined;

  constructor(code: string, message: string, book: Partial<Pick<QueryError, 'status' | 'reason'>> = {}) {
    super(message);
    this.code = code;
    this.status = book.status;
    this.reason = book.reason;
  }
}
