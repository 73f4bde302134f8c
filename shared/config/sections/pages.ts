import { z } from 'zod';
import type { Config } from '../config.js';
import { count, duration, httpUrl, named, oneOrMany, type Report, secret, template, text, where } from '../fields.js';

const port = z.number().int().min(1).max(65535);

// fetch refuses such an address, and its error would show the password.
const siteUrl = httpUrl.refine(
  (url) => !/^\w+:\/\/[^/?#]*@/.test(url),
  'Put credentials under headers, not in the URL.',
);

const headerValue = text.regex(/^[ -~]+$/, 'Use printable ASCII on one line.').pipe(secret);

const pathTemplate = template
  .regex(/^\/(?!\/)[^?#\\]*$/, 'Write a path that starts with one / and has no ?, # or \\, such as /products/{slug}.')
  .refine((path) => !/[^/]\{\.\.\.|\{\.\.\.[^}]*\}[^/]/.test(path), '{...column} must stand alone between slashes.');

function exactlyOne(...keys: string[]): [(settings: object) => boolean, string] {
  return [(settings) => keys.filter((key) => key in settings).length === 1, `Give exactly one of: ${keys.join(', ')}.`];
}

const kubernetes = z.strictObject({
  service: text.describe('The Service whose EndpointSlices list the pods.'),
  namespace: text.default('default').describe("The Service's namespace."),
  port: z
    .union([port, text])
    .optional()
    .describe("A port's name in the Service, or the pod's port. Default: the first."),
  api: siteUrl.optional().describe('The API server. Without it, the cluster and service account of this pod are used.'),
  token: headerValue.optional().describe('A bearer token for api that may list endpointslices.'),
  ca: text.optional().describe('The certificate authority of api, as PEM text.'),
});

const dns = z.strictObject({
  name: text.describe('The headless Service, such as web.shop.svc.cluster.local.'),
  port: port.default(3000).describe('The port that the pods listen on.'),
  servers: oneOrMany(text).optional().describe("DNS servers to ask in place of the system's, such as 10.0.0.10:53."),
});

const pods = z
  .strictObject({
    urls: z.array(siteUrl).min(1).optional().describe('A fixed list of origins, such as http://10.0.0.5:3000.'),
    dns: dns.optional().describe("Finds the pods in a headless Service's DNS records."),
    kubernetes: kubernetes.optional().describe("Finds the pods in a Service's EndpointSlices."),
  })
  .refine(...exactlyOne('urls', 'dns', 'kubernetes'));

const endpoint = siteUrl.describe("The address of the vendor's API.");

const cloudfront = z.strictObject({
  distributionId: text.describe('The distribution to invalidate.'),
  credentials: z
    .strictObject({ accessKeyId: text, secretAccessKey: secret })
    .optional()
    .describe("Without them, the AWS SDK's default credentials are used."),
  endpoint: endpoint.optional(),
});

const frontDoor = z.strictObject({
  resourceId: text
    .regex(
      /^\/subscriptions\/[\w./()-]+\/afdEndpoints\/[\w-]+$/i,
      'Give the whole ID: /subscriptions/…/afdEndpoints/NAME.',
    )
    .describe('The resource ID of the Front Door endpoint.'),
  token: headerValue.optional().describe("A bearer token. Without it, the app's Azure identity is used."),
  endpoint: endpoint.default('https://management.azure.com'),
});

const cloudflare = z.strictObject({
  zoneId: text.describe('The zone to purge.'),
  token: headerValue.describe('An API token with the Cache Purge permission.'),
  plan: z.enum(['free', 'pro', 'business', 'enterprise']).default('free').describe('Sets the pace of purges.'),
  homeTag: text.optional().describe('A Cache-Tag of the home page. Without it, purging / purges the whole host.'),
  endpoint: endpoint.default('https://api.cloudflare.com'),
});

const fastly = z.strictObject({
  serviceId: text.describe('The service to purge.'),
  token: headerValue.describe('An API token with the purge_select and purge_all scopes.'),
  urls: z.boolean().default(true).describe('Purges each URL as well as its surrogate key.'),
  endpoint: endpoint.default('https://api.fastly.com'),
});

const cdn = z
  .strictObject({
    publicUrl: siteUrl
      .optional()
      .describe('Where visitors find the site, with its basePath. Default: the origin of url.'),
    locales: z.array(text).default([]).describe('Locale prefixes that each path is also served under.'),
    router: z.enum(['app', 'pages', 'both']).default('both').describe('With app, no /_next/data/ URL is purged.'),
    buildId: text.optional().describe("The site's build ID. Without it, all of /_next/data/ is purged."),
    tags: z.boolean().default(false).describe('Purges tags too. The site must send them as cache tags.'),
    cloudfront: cloudfront.optional().describe('Purges Amazon CloudFront.'),
    frontDoor: frontDoor.optional().describe('Purges Azure Front Door.'),
    cloudflare: cloudflare.optional().describe('Purges Cloudflare.'),
    fastly: fastly.optional().describe('Purges Fastly.'),
  })
  .refine(...exactlyOne('cloudfront', 'frontDoor', 'cloudflare', 'fastly'))
  .refine(({ tags, frontDoor }) => !(tags && frontDoor), 'Front Door cannot purge by tag. Remove tags.');

const storm = z
  .strictObject({
    above: count.default(1000).describe('How many waiting paths and tags make a storm.'),
    paths: z.array(pathTemplate).default([]).describe('Wildcards such as /products/[slug] or /*.'),
    tags: z.array(text).default([]).describe('Tags that every affected page carries.'),
  })
  .refine(({ paths, tags }) => paths.length + tags.length > 0, 'Add the paths or tags to send in a storm.');

export const siteSchema = z
  .strictObject({
    url: siteUrl.describe("The site's revalidation endpoint."),
    secret: secret.describe('Signs each request: whsec_ and base64, or any text.'),
    format: z
      .enum(['signed', 'body', 'query'])
      .default('signed')
      .describe('body and query send one unsigned request per path, with secret and path in that place.'),
    method: z.enum(['POST', 'GET']).default('POST').describe('GET is for format: query.'),
    headers: z
      .record(z.string().regex(/^[\w-]+$/, 'Use letters, digits and - in a header name.'), headerValue)
      .default({})
      .describe('Sent with each request, for a gateway or deployment protection.'),
    batchSize: count.default(500).describe('The most paths, and the most tags, in one request.'),
    requestsPerSecond: z.number().positive().default(20).describe('The limit for all instances together, per pod.'),
    timeout: duration.prefault('20s').describe('How long one request may take.'),
    storm: storm.optional().describe('What to send in place of very many paths and tags. It must cover them all.'),
    pods: pods.optional().describe('Sends each request to every pod, at the path of url.'),
    cdn: cdn.optional().describe('Purges a CDN once every pod has the new page.'),
  })
  .refine(({ method, format }) => method === 'POST' || format === 'query', 'method: GET needs format: query.');

export type SiteSettings = z.output<typeof siteSchema>;
export type PodSettings = z.output<typeof pods>;
export type CdnSettings = z.output<typeof cdn>;

const pages = z.strictObject({
  site: oneOrMany(template)
    .optional()
    .describe('The name of the site, or a template such as {tenant_id}, or a list. Not needed with one site.'),
  where: where.optional(),
  paths: z.array(pathTemplate).default([]).describe('Templates of the paths that show a row: /products/{slug}.'),
  tags: z.array(template).default([]).describe('Templates of the cache tags of a row: product:{id}.'),
  watch: oneOrMany(text).optional().describe('The columns that pages show, besides those in templates. Default: all.'),
  snapshot: z
    .enum(['revalidate', 'skip'])
    .default('revalidate')
    .describe('Whether rows first seen in a snapshot are revalidated, slowly, or only remembered.'),
});

export type PagesSettings = z.output<typeof pages>;

export const pagesSettings = {
  sites: named(siteSchema).describe('The sites whose pages are revalidated, by name.'),
};

export const pagesTableSettings = {
  pages: pages.optional().describe('Revalidates the pages that show a changed row.'),
};

export function checkPages(config: Config, report: Report): void {
  for (const { name, pages } of config.tables.values()) {
    if (!pages) continue;
    if (pages.paths.length + pages.tags.length === 0) {
      report(['tables', name, 'pages'], 'Nothing would be revalidated. Add paths or tags.');
    }
    if (!pages.site?.length && config.sites.size !== 1) {
      report(['tables', name, 'pages'], 'Add site: a name or a template. It can be left out only with one site.');
    }
  }
}
