/** The table in a topic's name, or in one such as `public.orders`. */
export function lastPartOf(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1) || name;
}
