import type * as z from 'zod';

/** Reads the JSON that a command printed, around which it may put warnings. */
export function documentIn(command: string, output: string): unknown {
  try {
    return JSON.parse(output.slice(output.search(/^\{/m), output.lastIndexOf('}') + 1));
  } catch {
    throw new Error(`the output of ${command} is cut short or is not JSON`);
  }
}

export const parseReply = <T>(command: string, output: string, schema: z.ZodType<T>): T =>
  checkReply(command, documentIn(command, output), schema);

export function checkReply<T>(command: string, document: unknown, schema: z.ZodType<T>): T {
  const result = schema.safeParse(document);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new Error(`${command} has an unexpected ${path.join('.')}: ${message}`);
}
