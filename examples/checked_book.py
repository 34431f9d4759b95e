"""Keeps a checked copy of a book from depthgate's feed, and prints its top.

Usage: python3 checked_book.py [SYMBOL] [ws://HOST:PORT]
"""

import asyncio
import contextlib
import json
import sys
import zlib
from decimal import Decimal

import websockets

SYMBOL = sys.argv[1] if len(sys.argv) > 1 else "BTCUSDT"
URL = sys.argv[2] if len(sys.argv) > 2 else "ws://localhost:8080"
SUBSCRIBE = json.dumps({"op": "subscribe", "channel": "book", "symbols": [SYMBOL], "depth": 20})


class Book:
    """Prices and quantities stay text, which is exact, and is what the checksum covers."""

    def __init__(self):
        self.sides = {"bids": {}, "asks": {}}
        self.update_id = None

    def best(self, side):
        return sorted(self.sides[side].items(), key=lambda level: Decimal(level[0]), reverse=side == "bids")

    def top(self, side):
        return " x ".join(self.best(side)[0]) if self.sides[side] else "none"

    def apply(self, event):
        """Returns whether the event follows the last one, and leads to the gateway's own book."""
        follows = event.get("prevUpdateId") == self.update_id
        self.update_id = event["updateId"]
        for side, levels in self.sides.items():
            for price, qty in event[side]:
                levels[price] = qty
                if qty == "0":
                    del levels[price]
        text = ",".join(f"{price}:{qty}" for side in self.sides for price, qty in self.best(side)[:10])
        return follows and zlib.crc32(text.encode()) == event["checksum"]


async def follow(feed):
    book = None
    await feed.send(SUBSCRIBE)
    async for message in feed:
        event = json.loads(message)
        if event["type"] == "error":
            return event["message"]
        if event["type"] == "status" and event["status"] != "live":
            book = None
            print(SYMBOL, "has no price:", event["reason"], flush=True)
        if event["type"] == "snapshot":
            book = Book()
        if book and event["type"] in ("snapshot", "delta"):
            if book.apply(event):
                print(SYMBOL, book.update_id, "bid", book.top("bids"), "ask", book.top("asks"), flush=True)
            else:
                book = None
                print(SYMBOL, "has no price: a check failed", flush=True)
                await feed.send(SUBSCRIBE)  # This brings a new snapshot.
    return "The gateway has stopped"


async def main():
    try:
        # A quiet book sends nothing, so only pings tell it from a dead or late connection.
        async with websockets.connect(f"{URL}/ws", ping_interval=1, ping_timeout=2, close_timeout=1) as feed:
            return await follow(feed)
    except (OSError, websockets.WebSocketException) as error:
        return f"No feed from {URL}: {error}"


with contextlib.suppress(KeyboardInterrupt):
    sys.exit(asyncio.run(main()))
