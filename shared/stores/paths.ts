import { FanoutError } from '../errors.js';

/** Every store takes the same paths, and none that could lead outside its root. */
export function checkedPath(path: string): string {
  if (!/[\\\0]/.test(path) && path.split('/').every((part) => part !== '' && part !== '.' && part !== '..'))
    return path;
  throw new FanoutError('misconfigured', `${JSON.stringify(path)} cannot be a path in the storage.`, {
    remedy: 'Use a name without slashes or backslashes.',
  });
}

/** A folder is empty for the root, or a path and a slash. */
export function checkedFolder(folder: string): string {
  return folder === '' ? folder : `${checkedPath(folder.replace(/\/$/, ''))}/`;
}

export function withoutPrefix(text: string | undefined, prefix: string): string | undefined {
  return text?.startsWith(prefix) ? text.slice(prefix.length) : undefined;
}
