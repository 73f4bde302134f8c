import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { FanoutError } from '../../shared/errors.js';

const SCHEMA = new URL('../../../fanout.schema.json', import.meta.url);

/** Lines with one `#` are settings to switch on, and lines with two explain them. */
const STARTER = `## As it stands, this sends every table of \`fanout run --from FILE\` to the lake.
## To switch a setting on, remove the "# " in front of it, then run \`fanout check\`.
## \${NAME} reads the environment. Paths are relative to this file.

## Where the lake and dead letters go: a folder, azure://container/prefix or s3://bucket/prefix.
storage: ./data

## Where the changes come from. With a source and no tables, every topic in it goes to the lake.
## In place of kafka: eventHubs: { connectionString: ... } or redis: { url: "redis://localhost:6379" }.
# sources:
#   shop:
#     kafka:
#       brokers: localhost:9092
#       ## tls: true
#       ## sasl: { mechanism: scram-sha-512, username: fanout, password: "\${KAFKA_PASSWORD}" }

## What to do with each table's changes. Keep the sinks you want: lake, search, pages, builds.
# tables:
#   products:
#     source: shop
#     topic: shop.public.products
#     ## Column types, needed only when the topic has no schemas.
#     columns: { price: "decimal(10,2)" }
#     ## An Iceberg changelog, and a mirror of the current rows.
#     lake: {}
#     ## A search index. The text in embed is embedded only when it changes.
#     search:
#       collection: Product
#       properties: [name, description, price]
#       embed: "{name}. {description}"
#     ## Next.js paths and tags to revalidate, for the row as it was and as it is.
#     pages:
#       site: shop
#       where: 'status == "published"'
#       paths: ["/products/{slug}", "/"]
#       tags: ["product:{id}"]
#     builds: [docs]

## Each site's revalidation route, and the secret that signs the requests to it.
# sites:
#   shop: { url: "https://shop.example.com/api/revalidate", secret: "\${SHOP_SECRET}" }

## Build hooks, called once the changes have been quiet for a while.
# builds:
#   docs: { url: "\${DOCS_BUILD_HOOK}", quiet: 10s, maxWait: 2m }

## Without weaviate the index is kept on disk. Without embeddings, search is by keyword.
# weaviate: { url: "\${WEAVIATE_URL}", grpc: "\${WEAVIATE_GRPC}" }
# embeddings: { url: "https://api.openai.com/v1", model: text-embedding-3-small, apiKey: "\${OPENAI_API_KEY}" }
`;

/** A relative path where the package is installed in the project, since that also works on a colleague's machine. */
function schemaAddress(file: string): string {
  const path = relative(dirname(resolve(file)), fileURLToPath(SCHEMA)).split(sep);
  return path[0] === 'node_modules' || path.length === 1 ? `./${path.join('/')}` : SCHEMA.href;
}

async function init({ config: file, force }: { config: string; force?: boolean }): Promise<void> {
  const text = `# yaml-language-server: $schema=${schemaAddress(file)}\n\n${STARTER}`;
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, text, { flag: force ? 'w' : 'wx' }).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code !== 'EEXIST') throw cause;
    throw new FanoutError('usage', `${file} already exists.`, { remedy: 'Edit it, or pass --force to replace it.' });
  });
  console.log(`Wrote ${file}. Add your source and tables to it, then run \`fanout check\` and \`fanout run\`.`);
}

export function define(command: Command): void {
  command
    .option('--config <file>', 'the file to write', 'fanout.yaml')
    .option('--force', 'replace the file if it exists')
    .action(init);
}
