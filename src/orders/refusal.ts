export const STATUS_BY_CODE = {
  UNKNOWN_MARKET: 400,
  ORDER_NOT_FOUND: 404,
  TOO_MANY_ORDERS: 409,
  IDEMPOTENCY_KEY_REUSED: 422,
  ENGINE_BUSY: 503,
  STORE_FAILED: 503,
  FILLS_NOT_READY: 503,
} as const;

/** A request that has changed nothing. The message is for the caller. */
export class OrderRefusal extends Error {
  constructor(
    readonly code: keyof typeof STATUS_BY_CODE,
    message: string,
  ) {
    super(message);
  }
}
