import { writeFileSync } from 'node:fs';
import { definitionFiles } from '../crds.js';
import { fieldReference } from './reference.js';

for (const [name, text] of definitionFiles()) writeFileSync(new URL(`../../../crds/${name}`, import.meta.url), text);
writeFileSync(new URL('../../../docs/fields.md', import.meta.url), fieldReference());
