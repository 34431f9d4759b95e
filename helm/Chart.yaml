apiVersion: v2
name: depthgate
description: Synced order books of Binance, OKX, Bybit, Coinbase and Kraken over stdout, REST, WebSocket and Prometheus
type: application
version: 0.3.0
appVersion: 0.3.0
# For the disruption budget's unhealthyPodEvictionPolicy.
kubeVersion: '>=1.27.0-0'
keywords: [binance, okx, bybit, coinbase, kraken, order-book, market-data]
