// Packs the tarball, and installs it once for the tests that only read it.
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { newProject, npm, ROOT, ZIG } from './commands';

declare module 'vitest' {
  export interface ProvidedContext {
    /** A folder that is deleted after the last test. */
    scratch: string;
    tarball: string;
    /** A project that has the tarball installed. */
    project: string;
  }
}

export default function pack({ provide }: TestProject): () => void {
  const scratch = mkdtempSync(join(tmpdir(), 'shardwright-platforms-'));
  npm(['pack', '--pack-destination', scratch], { cwd: ROOT, env: { ZIG } });
  const tarball = join(scratch, readdirSync(scratch)[0]);
  const project = newProject(scratch);
  npm(['install', '--ignore-scripts', tarball], { cwd: project });
  provide('scratch', scratch);
  provide('tarball', tarball);
  provide('project', project);
  return () => rmSync(scratch, { recursive: true });
}
