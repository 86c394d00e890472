// Compares the public types and the command's flags with the snapshot in api/.
// `--update` rewrites it. check-promises.mjs holds it to the releases.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { Command } from 'commander';

const root = fileURLToPath(new URL('..', import.meta.url));
const require = createRequire(import.meta.url);
const entries = Object.entries(require('../package.json').exports).filter(
  ([, target]) => target.types,
);

function typeReports(folder) {
  const files = entries.map(([, { types }]) => join(root, types));
  const compilerOptions = {
    target: 'ES2022',
    module: 'node16',
    types: ['node'],
    skipLibCheck: true,
  };
  let compilerState;
  return entries.map(([subpath], at) => {
    const name = subpath === '.' ? 'index' : subpath.slice(2).replace('/', '-');
    const config = ExtractorConfig.prepare({
      packageJsonFullPath: join(root, 'package.json'),
      configObject: {
        projectFolder: root,
        mainEntryPointFilePath: files[at],
        newlineKind: 'lf',
        compiler: { overrideTsconfig: { compilerOptions, files } },
        apiReport: {
          enabled: true,
          includeForgottenExports: true,
          reportFileName: name,
          reportFolder: folder,
          reportTempFolder: folder,
        },
      },
    });
    compilerState ??= CompilerState.create(config, { additionalEntryPoints: files });
    Extractor.invoke(config, {
      localBuild: true,
      compilerState,
      messageCallback: (message) => Object.assign(message, { handled: true }),
    });
    return [`${name}.api.md`, readFileSync(join(folder, `${name}.api.md`), 'utf8')];
  });
}

function flagReport() {
  const program = require('../dist/cli/program.js').addCommands(new Command(), () => {});
  const nameOf = (command) =>
    (command.parent?.parent ? `${nameOf(command.parent)} ` : '') + command.name();
  const describe = (command) => [
    `${nameOf(command)} ${command.usage()}`,
    ...command.options.map((option) => `  ${option.flags}${option.mandatory ? ' (required)' : ''}`),
    ...command.commands.flatMap(describe),
  ];
  return ['command.txt', `${describe(program).join('\n')}\n`];
}

const scratch = mkdtempSync(join(tmpdir(), 'shardwright-api-'));
const reports = [...typeReports(scratch), flagReport()];
rmSync(scratch, { recursive: true });

for (const [name, report] of reports) {
  const path = join(root, 'api', name);
  for (const [, line] of report.matchAll(/\/\/ @public \(undocumented\)\n(export .*)/g)) {
    console.error(`api/${name}: this has no doc comment: ${line}`);
    process.exitCode = 1;
  }
  if (process.argv.includes('--update')) writeFileSync(path, report);
  const recorded = readFileSync(path, 'utf8');
  if (recorded === report) continue;
  const [before, after] = [recorded, report].map((text) => text.split('\n'));
  console.error(`api/${name} no longer matches:`);
  for (const line of before) if (!after.includes(line)) console.error(`- ${line}`);
  for (const line of after) if (!before.includes(line)) console.error(`+ ${line}`);
  process.exitCode = 1;
}
if (!process.exitCode) console.log(`The ${reports.length} snapshots in api/ match.`);
