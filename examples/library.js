// Keeps two books in this process, with no gateway. Drop `demo` to follow the real exchanges.
import { openBooks } from 'depthgate';

const symbols = ['BTCUSDT', 'okx:BTC-USDT'];
const books = await openBooks({ symbols, demo: true });

const { fill, notLive } = await books.getBest(symbols, { side: 'buy', qty: 2 });
console.log(`Buying ${fill.qty} BTC costs ${fill.notional} USDT`);
for (const { symbol, reason } of notLive) console.log(`That leaves out ${symbol}: ${reason}`);

books.top(symbols, (top) => {
  if (top.status === 'live') console.log(top.symbol, top.bid, top.ask);
  else console.log(top.symbol, 'has no price:', top.reason);
});

// The process ends once the books are closed.
setTimeout(() => books.close(), 3000);
