// Derives the circuits of lib/circuits, and writes them as C++. That comes before the WebAssembly,
// which the TypeScript compiler needs, so esbuild reads the source here.
import { writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { CIRCUITS, root } from './staleness.mjs';

const contents = `
  import { catalogue } from './lib/circuits/catalogue';
  import { sourceOf } from './lib/circuits/source';
  export default sourceOf(catalogue());`;
const { outputFiles } = buildSync({
  stdin: { contents, resolveDir: root },
  bundle: true,
  format: 'esm',
  write: false,
});
const module = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
writeFileSync(CIRCUITS, module.default);
