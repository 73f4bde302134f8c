const SHORTEST_SECRET = 6;
const secrets = new Set<string>();

/** Keeps a value out of every log line, error message and dead letter's reason from now on. */
export function rememberSecret(secret: string): void {
  if (secret.length >= SHORTEST_SECRET) secrets.add(secret).add(encodeURIComponent(secret));
}

export function redact(text: string): string {
  let result = text;
  for (const secret of secrets) result = result.replaceAll(secret, '***');
  return result
    .replace(/(\w:\/\/)[^\s/:]*:[^\s/]*@/g, '$1***@')
    .replace(/\b(AccountKey|SharedAccessKey|SharedAccessSignature|sig|secret|token|password)=[^\s;&"']+/gi, '$1=***');
}
