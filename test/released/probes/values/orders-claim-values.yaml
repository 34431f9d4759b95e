replicaCount: 1
orders: { enabled: true, existingClaim: other-claim }
secretSettings: { ordersSecret: { name: other-orders, key: other-secret } }
