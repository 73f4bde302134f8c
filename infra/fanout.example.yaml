# A config for Azure. main.parameters.example.json is what `fanout infra` derives from it.
storage: azure://lake/shop

sources:
  # Reading EVENT_HUBS_NAMESPACE makes the templates create a namespace, with a hub for each topic.
  shop: { eventHubs: { namespace: "${EVENT_HUBS_NAMESPACE}" } }

tables:
  products:
    topic: shop.public.products
    lake: {}
    search: { collection: Product, properties: [name, description, price] }
    pages: { site: shop, paths: ["/products/{slug}", "/"] }
  orders:
    topic: shop.public.orders
    lake: {}

# A variable that deploy.settings does not give comes from Key Vault.
sites:
  shop: { url: "${SITE_URL}/api/revalidate", secret: "${SITE_SECRET}" }
weaviate: { url: "https://weaviate.example.com", grpc: "weaviate.example.com:50051", apiKey: "${WEAVIATE_API_KEY}" }
http: { adminKey: "${ADMIN_KEY}" }

deploy:
  name: shop
  settings: { SITE_URL: "https://shop.example.com" }
  alertEmails: [on-call@example.com]
