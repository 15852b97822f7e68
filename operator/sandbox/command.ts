import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../kube/client.js';
import { codeOf, SandboxFailure } from './failure.js';

interface Flags {
  dir: string;
  filename?: string[];
  image?: Map<string, string>;
  port?: number;
  metricsPort?: number;
}

export function sandboxCommand(): Command {
  return new Command('sandbox')
    .description('run the operator and its databases on this machine, behind a small local Kubernetes API')
    .option('--dir <DIR>', 'the folder for data, the kubeconfig and the cluster files', '.sandbox')
    .option('-f, --filename <FILE>', 'apply a manifest at the start (repeatable)', addFile)
    .option('--image <NAME=BINDIR>', "run an image's pods from a folder of programs (repeatable)", addImage)
    .option('--port <PORT>', 'the port of the API on 127.0.0.1 (default: any free one)', parsePort)
    .option('--metrics-port <PORT>', "serve the operator's /metrics on this port of 127.0.0.1", parsePort)
    .action(run);
}

const addFile = (file: string, earlier: string[] = []) => [...earlier, file];

function addImage(text: string, earlier?: Map<string, string>): Map<string, string> {
  const [, name, folder] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!name || !folder) throw new InvalidArgumentError('Write it as NAME=BINDIR.');
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new InvalidArgumentError(`${folder} is not a folder.`);
  return new Map(earlier).set(name, resolve(folder));
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Give a number up to 65535.');
  return Number(text);
}

async function run({ dir, filename = [], image = new Map(), ...ports }: Flags): Promise<void> {
  // The handlers stay in place: one Ctrl-C arrives twice when npm passes it on.
  const stopRequested = new Promise<void>((stop) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop());
  });
  // A closed terminal or pipe is no reason to drop the databases.
  process.stdout.on('error', () => {});
  const print = (line: string) => void process.stdout.write(`${line}\n`);
  const { ManifestError } = await import('../manifests/read.js');
  try {
    if (process.platform === 'win32')
      throw new SandboxFailure('The sandbox needs Linux or macOS. On Windows, use WSL.');
    // Loaded here, so that the operator in a cluster does not pay for it.
    const { runSandbox } = await import('./sandbox.js');
    await runSandbox({ dir, files: filename, images: image, ...ports, print, stopRequested });
  } catch (error) {
    const fromSystem = /^E[A-Z]+$/.test(codeOf(error) ?? '');
    if (!(error instanceof SandboxFailure || error instanceof ManifestError) && !fromSystem) throw error;
    process.stderr.write(`${messageOf(error)}\n`);
    process.exitCode = 1;
  }
}
