import { writeFileSync } from 'node:fs';
import { definitionFiles } from '../crds.js';

for (const [name, text] of definitionFiles()) writeFileSync(new URL(`../../../crds/${name}`, import.meta.url), text);
