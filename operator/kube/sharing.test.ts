import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { share } from './sharing.js';

test('equal parts are held once', () => {
  const pod = (name) => ({ name, spec: { env: [{ value: name }, { value: 'same' }], affinity: { weight: 1 } } });
  const model = pod('a');
  const { spec } = share(pod('b'), model);
  expect(spec.affinity).toBe(model.spec.affinity);
  expect(spec.env[1]).toBe(model.spec.env[1]);
  expect(share(pod('a'), model)).toBe(model);
});

test('neither value reads any differently afterwards', () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(null, 0, '0'),
      fc.array(tie('tree'), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('0', 'a', 'b', '__proto__'), tie('tree'), { maxKeys: 2 }),
    ),
  }));
  const json = tree.map((value) => JSON.stringify(value));
  const examples = [
    ['{"a":0,"b":0}', '{"b":0,"a":0}'],
    ['[0]', '{"0":0}'],
  ];
  const unchanged = fc.property(json, json, (text, modelText) => {
    const model = JSON.parse(modelText);
    return JSON.stringify(share(JSON.parse(text), model)) === text && JSON.stringify(model) === modelText;
  });
  fc.assert(unchanged, { examples, numRuns: 500 });
});
