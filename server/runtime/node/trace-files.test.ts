import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { useScratchFolders } from './testing/scratch.js';
import { TraceFiles } from './trace-files.js';

const scratch = useScratchFolders();

function open(overrides) {
  const settings = { folder: scratch(), format: 'json', rollBytes: 1000, keepBytes: 0, logGroup: 'g', ...overrides };
  const alerts = [];
  const trace = new TraceFiles(settings, '127.0.0.1:450', (line) => alerts.push(line));
  const texts = () => readdirSync(settings.folder).map((name) => readFileSync(`${settings.folder}/${name}`, 'utf8'));
  return { trace, alerts, texts, folder: settings.folder };
}

test('an event is one line of XML, whatever its values hold', () => {
  const { trace, texts } = open({ format: 'xml' });
  trace.warn('Odd', { key: '<a "b">\n\0&', type: 7, absent: undefined });
  trace.close();
  expect(
    texts()[0]
      .replace(/Time="[^"]*"/g, 'Time')
      .split('\n'),
  ).toEqual([
    '<?xml version="1.0"?>',
    '<Trace>',
    '<Event Severity="30" Time DateTime Type="Odd" Machine="127.0.0.1:450" LogGroup="g" Key="&#60;a &#34;b&#34;&#62;&#10;\\x00&#38;" TypeDetail="7" />',
    '</Trace>',
    '',
  ]);
});

test.each([
  [0, 0],
  [4000, 70],
])('files roll by size, and with a limit of %d the oldest of this process alone go', (keepBytes, leastDropped) => {
  const { trace, texts, folder } = open({ keepBytes });
  const foreign = 'trace.127.0.0.1.4500.1.abc.1.json';
  writeFileSync(`${folder}/${foreign}`, '');
  for (let number = 0; number < 100; number++) trace.info('Tick', { number });
  trace.close();
  const numbers = texts()
    .join('')
    .trim()
    .split('\n')
    .map((line) => Number(JSON.parse(line).Number));
  expect(numbers).toEqual([...Array(100).keys()].slice(keepBytes && numbers[0]));
  expect(numbers[0]).toBeGreaterThanOrEqual(leastDropped);
  expect(numbers.length).toBeGreaterThan(10);
  expect(Math.max(...texts().map((text) => text.length))).toBeLessThan(1200);
  expect(readdirSync(folder)).toContain(foreign);
});

test('errors are also alerts, a folder that fails is reported once, and tracing resumes', () => {
  const folder = `${scratch()}/later`;
  const { trace, alerts, texts } = open({ folder });
  trace.info('Lost');
  trace.info('Lost');
  mkdirSync(folder);
  trace.error('Bug', { where: 'here' });
  trace.close();
  expect(alerts).toEqual([`Cannot write a trace file in ${folder}: no such file or directory`, 'Bug {"where":"here"}']);
  expect(JSON.parse(texts()[0])).toMatchObject({ Severity: '40', Type: 'Bug', Where: 'here' });
});
