/** Keeps users' text from acting on a terminal: control characters are shown as escapes. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1);
    return escaped === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : escaped;
  });
}

function shorten(text: string, width: number): string {
  const characters = [...text];
  return characters.length > width ? `${characters.slice(0, width - 1).join('')}…` : text;
}

/** Aligned columns under a heading. Cells longer than `maxCellWidth` are cut. */
export function formatTable(
  heading: readonly string[],
  rows: readonly (readonly string[])[],
  maxCellWidth = 60,
): string {
  const lines = [heading, ...rows].map((row) => row.map((cell) => shorten(printable(cell), maxCellWidth)));
  const widths = heading.map((_, column) => lines.reduce((most, line) => Math.max(most, line[column]?.length ?? 0), 0));
  const align = (line: readonly string[]): string => line.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ');
  return lines.map((line) => align(line).trimEnd()).join('\n');
}

/** Such as `1 record` and `1,200 records`. */
export function plural(amount: number, noun: string, nouns = `${noun}s`): string {
  return `${amount.toLocaleString('en-US')} ${amount === 1 ? noun : nouns}`;
}
