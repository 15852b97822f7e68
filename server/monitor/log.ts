export interface Log {
  info(source: string, message: string): void;
  warn(source: string, message: string): void;
}

/** One line for each event, with the fields of Apple's monitor, so that the same log rules fit both. */
export function createLog(logGroup: string): Log {
  const write = (severity: number) => (source: string, message: string) => {
    const time = (Date.now() / 1000).toFixed(6);
    process.stdout.write(
      `Time="${time}" Severity="${severity}" LogGroup="${logGroup}" Process="${source}": ${message}\n`,
    );
  };
  return { info: write(10), warn: write(30) };
}
