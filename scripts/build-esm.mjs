// Writes esm/, the build for bundlers: a module for each of lib/, so that they can leave out what a
// program does not use. Node itself always runs dist/, and so has one instance for import and require.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { build } from 'esbuild';
import { root, WASM_MODULE } from './staleness.mjs';

const [lib, esm] = [join(root, 'lib'), join(root, 'esm')];
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const moduleOf = (path) => relative(lib, path).replaceAll('\\', '/').replace(/\.ts$/, '');

/** The modules that the manifest's `imports` swap by host, each with its name there. */
const SWAPPED = new Map(
  Object.entries(manifest.imports).map(([name, targets]) => [
    targets.default.replace(/^\.\/esm\/|\.mjs$/g, ''),
    name,
  ]),
);

/** Turns the little that only CommonJS has into what a bundler can follow. */
function withoutCommonJs(source) {
  const imports = new Set();
  const importing = (name) => {
    const variable = `node_${name.replace('/', '_')}`;
    imports.add(`import ${variable} from 'node:${name}';`);
    return variable;
  };
  const body = source
    .replace(/require\('node:([\w/]+)'\)/g, (_, name) => importing(name))
    .replace(/^module\.exports = .*$/m, '')
    .replaceAll(
      '__filename',
      () =>
        `(import.meta.url?.startsWith('file:') ? ${importing('url')}.fileURLToPath(import.meta.url) : undefined)`,
    );
  return [...imports, body].join('\n');
}

const written = new Set();

/** Writes a module, and then those that it imports. */
async function translate(name) {
  if (written.has(name)) return;
  written.add(name);
  const imported = [];
  const eachAlone = ({ onLoad, onResolve }) => {
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: withoutCommonJs(readFileSync(path, 'utf8')),
      loader: 'ts',
    }));
    onResolve({ filter: /./ }, ({ path, kind, resolveDir }) => {
      if (kind === 'entry-point') return undefined;
      if (!path.startsWith('.')) return { path, external: true };
      const file = existsSync(`${resolve(resolveDir, path)}.ts`) ? path : `${path}/index`;
      imported.push(moduleOf(resolve(resolveDir, file)));
      return { path: SWAPPED.get(imported.at(-1)) ?? `${file}.mjs`, external: true };
    });
  };
  await build({
    entryPoints: [join(lib, `${name}.ts`)],
    outfile: join(esm, `${name}.mjs`),
    absWorkingDir: root,
    bundle: true,
    format: 'esm',
    platform: 'neutral',
    target: 'es2022',
    logLevel: 'warning',
    plugins: [{ name: 'each-alone', setup: eachAlone }],
  });
  await Promise.all(imported.map(translate));
}

function write(path, content) {
  mkdirSync(dirname(join(esm, path)), { recursive: true });
  writeFileSync(join(esm, path), content);
}

rmSync(esm, { recursive: true, force: true });
for (const targets of Object.values(manifest.exports)) {
  if (!targets.module) continue;
  const name = targets.default.replace(/^\.\/dist\/|\.js$/g, '');
  await translate(name);
  const entry = targets.module.replace(/^\.\/esm\/|\.mjs$/g, '');
  // In Node the default import of a CommonJS file is all of its exports, and programs may count on that.
  const reexporting = (path) => {
    const from = `from '${path}';`;
    const fallback = targets.import
      ? `export { default } ${from}`
      : `import * as all ${from}\nexport default all;`;
    return `export * ${from}\n${fallback}\n`;
  };
  write(`${entry}.mjs`, reexporting(`../${name}.mjs`));
  // Nitro copies the files that a bundler's conditions lead to, and then runs what Node's lead to.
  // So this entry names that too, in an import that any bundler drops, as it has no side effects.
  const forNode = (targets.import ?? targets).default.replace('./', '../../');
  write(`${entry}.node.mjs`, `import '${forNode}';\n${reexporting(`../${name}.mjs`)}`);
  if (targets.browser) write(`${entry}.d.mts`, reexporting(`../../dist/${name}.js`));
}
await Promise.all(['support/host-browser', 'engine/addon-file-browser'].map(translate));

const [, base64] = /'(.*)'/.exec(readFileSync(WASM_MODULE, 'utf8'));
write('engine/fallback/engine.wasm', Buffer.from(base64, 'base64'));
write(
  'engine/fallback/wasm-source-workerd.mjs',
  "import compiled from './engine.wasm';\nexport const wasmModule = () => compiled;\n",
);
