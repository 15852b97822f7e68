// Replays what was typed into Apple's fdbdr, and expects the same stdout, stderr and exit code.
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { rowsOf, runTool, Tools } from '../support/backup.js';
import { Direction } from '../support/dr.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { statusJson } from '../support/fdbcli.js';
import { readRecording, recordedReply } from './six-processes.js';

let primary: Engine;
let secondary: Engine;

beforeAll(async () => {
  [primary, secondary] = await Promise.all([Engine.start(), Engine.start()]);
});
afterAll(() => Promise.all([primary.destroy(), secondary.destroy()]));

const withoutFigures = (text: string) => text.replace(/\d+\.\d{6}(?= seconds)|(?<=version is )\d+/g, '<n>');
const fieldsOf = (layer) => ({ layer: Object.keys(layer).sort(), tag: Object.keys(layer.tags.default).sort() });

async function expectRecordedLayers(): Promise<void> {
  const theirs = JSON.parse(readRecording('status/dr-destination.json')).cluster.layers.dr_backup_dest;
  const [ofPrimary, ofSecondary] = await Promise.all([statusJson(primary), statusJson(secondary)]);
  const { dr_backup_dest: ours } = ofSecondary.cluster.layers;
  expect([fieldsOf(ofPrimary.cluster.layers.dr_backup), fieldsOf(ours)]).toEqual([fieldsOf(theirs), fieldsOf(theirs)]);
  expect(ours.tags.default).toMatchObject({
    backup_state: theirs.tags.default.backup_state,
    mutation_stream_id: ofSecondary.cluster.database_lock_state.lock_uid,
    range_bytes_written: 10 * 104,
  });
}

test('fdbdr.txt', async () => {
  const dr = new Direction(primary, secondary);
  for (const direction of [dr, dr.reversed]) direction.startAgent();
  await new Tools(primary).write(rowsOf('', 10));
  await eventually('the agents have reported', async () => (await primary.status()).layers.dr_backup);
  const files = { primary: primary.clusterFile, secondary: secondary.clusterFile };
  const text = readRecording('fdbdr.txt');
  const steps = [...text.matchAll(/^\$ (\w+) (.*)\n((?:.*\n)*?)\[exit (\d+)\]$/gm)];
  expect(steps).toHaveLength(text.match(/^\$ /gm)!.length);
  const complete = steps.map(([, , , output]) => output).find((output) => output.includes('is a complete copy'))!;

  for (const [, program, line, output, exit] of steps) {
    const args = line.match(/'.*'|\S+/g)!.map((word) => files[word.split('/')[3]] ?? word.replaceAll("'", ''));
    if (output === complete) await dr.whenCaughtUp().then(expectRecordedLayers);
    const { code, stdout, stderr } = await runTool(program, args);
    const recorded = recordedReply(output, exit);
    // The first copy may be over already or not begun, and after a switch there is none to make.
    const others = output.includes('NOT a complete') ? [complete, `${output.split('.')[0]} (just started).\n\n`] : [];
    expect([recorded.stdout, ...others].map(withoutFigures)).toContain(withoutFigures(stdout));
    expect({ line, stderr, code }).toEqual({ line, stderr: recorded.stderr, code: recorded.exit });
  }
});
