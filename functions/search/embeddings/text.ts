/** The longest start of the text that fits, ending at a whole character. */
export function cutToBytes(text: string, bytes: number): string {
  if (Buffer.byteLength(text) <= bytes) return text;
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}

/** Splits texts into requests, in order, that each stay within both limits. */
export function planRequests(texts: readonly string[], mostTexts: number, mostBytes: number): string[][] {
  const requests: string[][] = [];
  let bytes = 0;
  for (const text of texts) {
    const [last, size] = [requests.at(-1), Buffer.byteLength(text)];
    const fits = last && last.length < mostTexts && bytes + size <= mostBytes;
    if (fits) last.push(text);
    else requests.push([text]);
    bytes = fits ? bytes + size : size;
  }
  return requests;
}
