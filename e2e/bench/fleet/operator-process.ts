// `fdb-operator run` as the chart starts it, with what Linux says of the process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { bytesOf } from '../../../operator/kube/quantity.js';
import { cpuSecondsOf, megabytesOf, type MemoryFigure } from '../usage.js';

const inRepository = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

const SCRAPE_EVERY_MS = 15_000;

export class OperatorProcess {
  /** The warnings and errors of its log. */
  readonly complaints: string[] = [];
  private readonly child;
  private readonly exited;
  private readonly scraping;

  constructor(kubeconfig: string, metricsPort: number) {
    const { resources } = parse(readFileSync(inRepository('charts/fdb-operator/values.yaml'), 'utf8'));
    // As image/launch.sh works it out.
    const heap = `--max-old-space-size=${((bytesOf(resources.limits.memory) / 2 ** 20) * 3) / 4}`;
    const flags = [`--kubeconfig=${kubeconfig}`, '--leader-elect', '--log-level=warn'];
    const metrics = ['--metrics-address=127.0.0.1', `--metrics-port=${metricsPort}`];
    const program = inRepository('dist/bin/fdb-operator.js');
    this.child = spawn(process.execPath, [heap, program, 'run', ...flags, ...metrics], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    this.exited = once(this.child, 'exit');
    this.child.stdout.on('data', (lines) => this.complaints.push(...String(lines).trim().split('\n')));
    const scrape = async () => (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).arrayBuffer();
    this.scraping = setInterval(
      () => scrape().catch((error) => this.complaints.push(`no metrics: ${error}`)),
      SCRAPE_EVERY_MS,
    );
  }

  megabytes(figure: MemoryFigure): number {
    this.check();
    return megabytesOf(this.child.pid, figure);
  }

  cpuSeconds(): number {
    this.check();
    return cpuSecondsOf(this.child.pid);
  }

  check() {
    const end = this.child.exitCode ?? this.child.signalCode;
    if (end !== null) throw new Error(`the operator has ended with ${end}`);
  }

  async stop() {
    clearInterval(this.scraping);
    this.child.kill();
    await this.exited;
  }
}
