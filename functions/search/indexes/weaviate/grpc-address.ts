import type { WeaviateSettings } from '../../../../shared/config/sections/search.js';
import { isCloud } from './rest.js';

export interface GrpcAddress {
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
}

/** Undefined when the config names none. Without a scheme of its own it uses TLS if the REST address does. */
export function grpcAddress(settings: WeaviateSettings): GrpcAddress | undefined {
  const { hostname, protocol } = new URL(settings.url);
  if (settings.grpc === undefined) {
    if (!isCloud(settings)) return undefined;
    const host = hostname.endsWith('.network') ? hostname.replace('.', '.grpc.') : `grpc-${hostname}`;
    return { host, port: 443, secure: true };
  }
  const [, scheme, host = '', port] = /^(?:(\w+):\/\/)?(.+?)(?::(\d+))?\/?$/.exec(settings.grpc) ?? [];
  const secure = scheme ? scheme.endsWith('s') : protocol === 'https:';
  return { host, port: Number(port ?? (secure ? 443 : 50051)), secure };
}
