import { z } from 'zod';
import { httpUrl, secret, text } from '../fields.js';

const FOLDER = '(?![a-z][\\w+-]+://).+|file://.+';
const accountName = z
  .string()
  .regex(/^[a-z0-9]{3,24}$/, "Give the storage account's name: 3 to 24 small letters and digits.");

function location(remote: string, advice: string) {
  return text.regex(new RegExp(`^(${FOLDER}|${remote})$`), advice);
}

export const storageSettings = {
  storage: location(
    '(azure|s3|s?webhdfs)://[^/]+.*',
    'Write a folder, azure://container/prefix, s3://bucket/prefix or webhdfs://host:port/path.',
  )
    .default('./data')
    .describe('Where the lake and dead letters go: a folder, or an azure://, s3:// or webhdfs:// location.'),
  state: location(
    'azure-table://[A-Za-z][A-Za-z0-9]{2,62}|rediss?://.+',
    'Write a folder, azure-table://TABLE (letters and digits) or redis://host:port.',
  )
    .optional()
    .describe('Where row memory and outboxes go. By default Table Storage for azure:// storage, else a local folder.'),
  azure: z
    .strictObject({
      account: accountName.optional().describe('Signs in with an identity. Default: AZURE_STORAGE_ACCOUNT.'),
      connectionString: secret.optional().describe('In place of account. Default: AZURE_STORAGE_CONNECTION_STRING.'),
      stateAccount: accountName.optional().describe('The account of the state table, if it is another.'),
      scheme: z
        .enum(['abfss', 'wasbs', 'az'])
        .optional()
        .describe("How the lake's metadata spells paths. Default: abfss, or az on an emulator."),
    })
    .prefault({}),
  s3: z
    .strictObject({
      endpoint: httpUrl.optional().describe('For MinIO, R2 and other compatible servers.'),
      region: text.optional().describe("Default: the AWS SDK's own setting, else us-east-1."),
      accessKeyId: text.optional().describe("Default: the AWS SDK's own credentials."),
      secretAccessKey: secret.optional().describe('Goes with accessKeyId.'),
    })
    .refine((s3) => !s3.accessKeyId === !s3.secretAccessKey, 'Give both accessKeyId and secretAccessKey, or neither.')
    .prefault({}),
  hdfs: z
    .strictObject({
      user: text.optional().describe('The user to act as. Default: HADOOP_USER_NAME.'),
      delegationToken: secret.optional().describe('For a secured cluster, in place of user.'),
      fileSystem: text.optional().describe("How the lake's metadata spells the cluster, such as hdfs://namenode:8020."),
    })
    .prefault({}),
};
