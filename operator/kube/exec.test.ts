import { expect, test } from '@jest/globals';
import { WebSocketServer } from 'ws';
import { termUntil } from './client.js';
import { podExec } from './exec.js';
import { scriptedApi } from './testing/scripted-api.js';

const frame = (channel, text) => Buffer.concat([Buffer.of(channel), Buffer.from(text)]);

async function execAgainst(serve, limitMs = 60_000) {
  const api = await scriptedApi(({ reply }) => reply(403, {}));
  if (serve) new WebSocketServer({ server: api.server }).on('connection', serve);
  const exec = podExec(api.config, termUntil(new AbortController().signal));
  return exec({ namespace: 'ns', name: 'p' }, 'c', ['tool'], limitMs).finally(api.close);
}

test('gives both streams and the exit code', async () => {
  const status = { status: 'Failure', details: { causes: [{ reason: 'ExitCode', message: '3' }] } };
  const frames = [frame(1, 'o'), frame(2, 'err'), frame(1, 'ut'), frame(3, JSON.stringify(status))];
  const result = await execAgainst((socket) => frames.forEach((each) => socket.send(each)));
  expect(result).toEqual({ exitCode: 3, stdout: 'out', stderr: 'err' });
});

test.each([
  ['no answer within 0.05 s', () => {}, 50],
  ['the connection closed before it ended', (socket) => socket.close(), undefined],
  ['no such container', (socket) => socket.send(frame(3, '{"message":"no such container"}')), undefined],
  ['Unexpected server response: 403', undefined, undefined],
])('fails with "%s"', async (message, serve, limitMs) => {
  await expect(execAgainst(serve, limitMs)).rejects.toThrow(`tool in pod p: ${message}`);
});
