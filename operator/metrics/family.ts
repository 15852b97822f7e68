/** A value that is not known has no series: it is never served as 0, or as the last one that was known. */
export type Value = number | boolean | undefined;

export type Sample = readonly [labels: Readonly<Record<string, string | undefined>>, value: Value];

/** A gauge that is worked out at each scrape, for every subject. Its name and labels may not change. */
export interface Family<Subject> {
  readonly name: string;
  readonly help: string;
  /** Besides `namespace` and `name`, which are those of the subject's resource. */
  readonly labels: readonly string[];
  readonly samples: (subject: Subject) => readonly Sample[];
}

export function single<Subject>(name: string, help: string, read: (subject: Subject) => Value): Family<Subject> {
  return { name, help, labels: [], samples: (subject) => [[{}, read(subject)]] };
}

/** One series for each key of what `read` gives. */
export function split<Subject>(
  name: string,
  help: string,
  label: string,
  read: (subject: Subject) => Readonly<Record<string, Value>>,
): Family<Subject> {
  const samples = (subject: Subject) =>
    Object.entries(read(subject)).map(([key, value]): Sample => [{ [label]: key }, value]);
  return { name, help, labels: [label], samples };
}
