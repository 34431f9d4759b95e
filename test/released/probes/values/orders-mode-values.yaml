replicaCount: 1
orders: { enabled: true, accessMode: ReadWriteOncePod }
secretSettings: { ordersSecret: { name: other-orders, key: other-secret } }
