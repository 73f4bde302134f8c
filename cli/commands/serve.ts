import type { Command } from 'commander';
import { routesOf } from '../../functions/app.js';
import { addConfigOptions, type ConfigOptions, withContext } from '../command-context.js';
import { formatTable } from '../print.js';
import { portNumber, serveRoutes } from '../run/http-server.js';
import { aborted, untilSignal } from '../run/signals.js';

export function define(command: Command): void {
  addConfigOptions(command)
    .option('--port <number>', 'the port, or 0 for any (default: http.port, else 7071 if it is free)', portNumber)
    .action((options: ConfigOptions & { port?: number }) =>
      withContext(options, (context) =>
        untilSignal(context.log, async (signal) => {
          const routes = routesOf(context.config);
          const server = await serveRoutes(context, routes, options.port ?? context.config.http.port);
          const rows = routes.map(({ methods, path, access }) => [
            methods.join(' '),
            `${server.url}/api/${path}`,
            access,
          ]);
          console.log(formatTable(['METHODS', 'ADDRESS', 'ACCESS'], rows, Infinity));
          await aborted(signal);
          await server.close();
        }),
      ),
    );
}
