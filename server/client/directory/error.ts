/** An operation on directories was refused. Trying again would not help. */
export class DirectoryError extends Error {}
