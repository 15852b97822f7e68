export const isPlainWord = (text: string): boolean => /^[\w./-]+$/.test(text);

/** Spells a text as one word of a POSIX shell. */
export const quote = (text: string): string => (isPlainWord(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
