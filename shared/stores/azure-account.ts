import type { TokenCredential } from '@azure/identity';
import type { Config } from '../config/config.js';
import { FanoutError } from '../errors.js';
import { lazy } from '../lazy.js';
import { rememberSecret } from '../secrets.js';

export type AzureSettings = Config['azure'];

export type AzureAccount = { readonly connectionString: string } | { readonly name: string };

/** The SDK's own retries wait for minutes. Ours are above it, where the offset is held and the wait is logged. */
export const AZURE_RETRIES = { retryDelayInMs: 200, maxRetryDelayInMs: 2000 } as const;

/** The config wins over the environment, and the function app's own storage is the last resort. */
export function azureAccountOf(settings: AzureSettings): AzureAccount {
  const { AZURE_STORAGE_CONNECTION_STRING, AZURE_STORAGE_ACCOUNT, AzureWebJobsStorage } = process.env;
  const choices = [
    [settings.connectionString, settings.account],
    [AZURE_STORAGE_CONNECTION_STRING, AZURE_STORAGE_ACCOUNT],
    [AzureWebJobsStorage, undefined],
  ];
  for (const [connectionString, name] of choices) {
    if (connectionString) {
      rememberSecret(connectionString);
      return { connectionString };
    }
    if (name) return { name };
  }
  throw new FanoutError('config', 'Azure storage is configured, but no storage account is.', {
    remedy: 'Set azure.account or azure.connectionString, or AZURE_STORAGE_ACCOUNT or AZURE_STORAGE_CONNECTION_STRING.',
  });
}

/** Opens a client, and turns the SDK's complaint about a connection string into ours. */
export function fromConnectionString<Client>(open: () => Client): Client {
  try {
    return open();
  } catch (cause) {
    throw new FanoutError('config', `The Azure storage connection string cannot be used: ${(cause as Error).message}`, {
      remedy: "Copy it whole from the storage account's Access keys page.",
    });
  }
}

/** A managed identity (AZURE_CLIENT_ID picks one), a service principal in the environment, or a developer's login. */
export const azureCredential: () => Promise<TokenCredential> = lazy(
  async () => new (await import('@azure/identity')).DefaultAzureCredential(),
);
