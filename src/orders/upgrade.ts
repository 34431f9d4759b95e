import type { RootDatabase } from 'lmdb';
import * as format from './format.js';
import { pagesOf } from './order-log.js';

const FORMAT_1_ORDERS = 'order/';

/** Format 1 has a key for each open order, and is otherwise the same. One transaction, so it is done whole or not at all. */
export function upgradeFormat1(db: RootDatabase<unknown, string>): void {
  db.transactionSync(() => {
    const entries = [...db.getRange({ start: FORMAT_1_ORDERS, end: format.endOf(FORMAT_1_ORDERS) })];
    for (const { key } of entries) db.removeSync(key);
    const orders = entries.map(({ value }) => value as format.StoredOrder);
    for (const [key, page] of pagesOf(orders, 0)) db.putSync(key, page);
    db.putSync(format.FORMAT_KEY, 2);
  });
}
