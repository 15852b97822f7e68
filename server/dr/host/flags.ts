export const SOURCE_FLAG = ['-s, --source <FILE>', 'the cluster file of the database that is copied'] as const;
export const DESTINATION_FLAG = ['-d, --destination <FILE>', 'the cluster file of the copy'] as const;

export interface PairFlags {
  readonly source: string;
  readonly destination: string;
}
