# For `func start` or `fanout run` against the servers in compose.yaml.
storage: azure://lake
azure: { connectionString: "UseDevelopmentStorage=true" }

sources:
  shop:
    kafka: { brokers: "localhost:9092" }
    connector: { type: postgres, host: postgres, user: postgres, password: local-only, database: shop }
connect: { url: "http://localhost:8083", brokers: "kafka:29092" }

tables:
  products:
    lake: {}
    search: { collection: Product, properties: [name, description, price] }

weaviate: { url: "http://localhost:8080", grpc: "localhost:50051" }
http: { key: local-key }
