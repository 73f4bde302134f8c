export const EXIT = { ok: 0, failed: 1, usage: 2, deadLetters: 3 } as const;
