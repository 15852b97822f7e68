import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { CHART_DEFINITIONS, derivedFiles } from './chart.js';

const files = await derivedFiles();
rmSync(CHART_DEFINITIONS, { recursive: true, force: true });
mkdirSync(CHART_DEFINITIONS);
for (const [path, text] of files) writeFileSync(path, text);
