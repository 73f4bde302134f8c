# yaml-language-server: $schema=../../fanout.schema.json

# The shop that `npm start` runs. Two brands share one products table, and each has its own site.
storage: ./data

# To follow your own database, switch this on, and set the table's topic below.
# sources:
#   shop: { kafka: { brokers: "localhost:9092" } }

tables:
  products:
    topic: shop.public.products
    # This topic has no schemas, so the types that JSON cannot show are declared.
    columns: { price: "decimal(10,2)", weight: double, updated_at: timestamptz }
    lake: {}
    search:
      collection: Product
      where: 'status == "published"'
      properties: [name, description, category, price, stock]
      embed: "{name}. {description}"
      computed: ./features.mjs
      public: true
    pages:
      site: "{brand}"
      where: 'status == "published"'
      paths: ["/products/{slug}", "/categories/{category}"]
      tags: ["product:{id}"]

# The demo starts both sites on a free port, and sets these variables.
sites:
  harbour:
    url: "${SHOP_SITES:-http://localhost:3000}/harbour/api/revalidate"
    secret: "${SHOP_SECRET:-whsec_ZXhhbXBsZS1zaG9wLXNlY3JldA==}"
  meadow:
    url: "${SHOP_SITES:-http://localhost:3000}/meadow/api/revalidate"
    secret: "${SHOP_SECRET:-whsec_ZXhhbXBsZS1zaG9wLXNlY3JldA==}"
