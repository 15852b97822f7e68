import { percentile } from './measure.js';

export interface Figure {
  /** What was measured, with its unit. */
  readonly name: string;
  /** One for each run. */
  readonly values: number[];
  /** In milliseconds. */
  readonly latencies?: number[];
}

const rounded = (value: number) => Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 4 });

function describe({ values, latencies }: Figure): string {
  let text = rounded(percentile(values, 0.5));
  if (values.length > 1) text += ` (${rounded(Math.min(...values))} to ${rounded(Math.max(...values))})`;
  if (latencies)
    text += `, p50 ${rounded(percentile(latencies, 0.5))} ms, p99 ${rounded(percentile(latencies, 0.99))} ms`;
  return text;
}

/** Prints each figure for everyone who has it, with the ratio of the first one's median to each other's. */
export function report(results: Map<string, Figure[]>): void {
  const [[first, figures]] = results;
  for (const figure of figures) {
    console.log(figure.name);
    for (const [name, theirs] of results) {
      const own = theirs.find((each) => each.name === figure.name);
      if (!own) continue;
      const ratio = percentile(figure.values, 0.5) / percentile(own.values, 0.5);
      console.log(`  ${name.padEnd(8)} ${describe(own)}${name === first ? '' : `; ${first} is ${rounded(ratio)}×`}`);
    }
  }
}
