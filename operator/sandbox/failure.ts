/** A reason not to start or go on that the user can put right. It is printed without a stack. */
export class SandboxFailure extends Error {}

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;
