import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startHttpServer } from '../../support/http-server.js';
import { freePort, HOST, scratchFolder, startProcess } from '../stack/process.js';
import { nginx } from './site.js';

const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

function configOf(folder: string, port: number, upstreams: number[]) {
  return `
    daemon off;
    ${process.getuid?.() === 0 ? `user ${userInfo().username};` : ''}
    pid ${folder}/nginx.pid;
    events {}
    http {
      access_log off;
      ${TEMPORARY.map((kind) => `${kind}_temp_path ${folder}/${kind};`).join('\n')}
      proxy_cache_path ${folder}/cache keys_zone=pages:1m;
      upstream pods { ${upstreams.map((upstream) => `server ${HOST}:${upstream};`).join(' ')} }
      server {
        listen ${HOST}:${port};
        location / {
          proxy_pass http://pods;
          proxy_cache pages;
          proxy_cache_key $http_host$request_uri;
          add_header x-cache $upstream_cache_status always;
        }
      }
    }`;
}

/**
 * Real nginx in front of the pods, caching for as long as Next.js says. Free nginx has no purge call, so a stand-in
 * for Cloudflare's removes the cache files. `beforePurge` runs when a purge arrives.
 */
export async function startCdn(upstreams: number[], beforePurge: () => Promise<void>) {
  const [scratch, port] = [await scratchFolder('nginx'), await freePort()];
  const [cache, config] = [join(scratch.path, 'cache'), join(scratch.path, 'nginx.conf')];
  await mkdir(cache);
  await writeFile(config, configOf(scratch.path, port, upstreams));
  const proxy = await startProcess(await nginx(), ['-p', scratch.path, '-e', 'stderr', '-c', config], { ready: port });
  onTestFinished(() => proxy.stop().then(scratch.remove));

  const api = await startHttpServer(async ({ body }) => {
    await beforePurge();
    const { prefixes = [], hosts = [] } = JSON.parse(body);
    for (const name of await readdir(cache)) {
      const key = /\nKEY: (.*)\n/.exec(await readFile(join(cache, name), 'latin1'))?.[1];
      if ([...prefixes, ...hosts].some((prefix) => key?.startsWith(prefix))) await rm(join(cache, name));
    }
    return { body: { success: true } };
  });
  return { url: `http://${HOST}:${port}`, apiUrl: api.url };
}
