import { freePort, HOST, startProcess } from './process.js';
import { python } from './python.js';

/** moto's S3, in memory, with one empty bucket. Clients need path-style addresses. */
export async function startS3({ bucket = 'fanout' } = {}) {
  const [interpreter, port] = await Promise.all([python(), freePort()]);
  const { stop } = await startProcess(interpreter, ['-m', 'moto.server', '-H', HOST, '-p', `${port}`], { ready: port });
  const endpoint = `http://${HOST}:${port}`;
  const region = 'us-east-1';
  const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };
  const { CreateBucketCommand, S3Client } = await import('@aws-sdk/client-s3');
  // The client writes into the credentials that it is given.
  const client = new S3Client({ endpoint, region, credentials: { ...credentials }, forcePathStyle: true });
  await client.send(new CreateBucketCommand({ Bucket: bucket }));
  client.destroy();
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: region,
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  return { port, endpoint, region, credentials, bucket, env, stop };
}
