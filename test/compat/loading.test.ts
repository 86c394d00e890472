// These run the built package in dist/, by its public names, in a process of their own.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';

function printedBy(type: 'module' | 'commonjs', script: string): unknown {
  const args = [`--input-type=${type}`, '-e', script];
  const cwd = join(__dirname, '..', '..');
  return JSON.parse(execFileSync(process.execPath, args, { cwd, encoding: 'utf8' }));
}

it('gives ronomon to require, and to named and default imports', () => {
  const script = `
    import { createRequire } from 'node:module';
    import whole, * as named from 'shardwright/compat/ronomon';
    const required = createRequire(import.meta.url)('shardwright/compat/ronomon');
    const keys = Object.getOwnPropertyNames(required);
    console.log(JSON.stringify([keys, whole === required, keys.every((key) => named[key] === whole[key])]));`;
  const keys = ['MAX_K', 'MAX_M', 'create', 'encode', 'search', 'XOR'];
  expect(printedBy('module', script)).toEqual([keys, true, true]);
});

it('gives the wasm class in every way that either original does', () => {
  const script = `
    import { createRequire } from 'node:module';
    import whole, { ReedSolomonErasure } from 'shardwright/compat/reed-solomon-erasure';
    const required = createRequire(import.meta.url)('shardwright/compat/reed-solomon-erasure');
    const ways = [whole, whole.ReedSolomonErasure, required.ReedSolomonErasure, required.default];
    const result = (await whole.getInstance()).encode(new Uint8Array(6), 4, 2);
    console.log(JSON.stringify([ways.every((way) => way === ReedSolomonErasure), result]));`;
  expect(printedBy('module', script)).toEqual([true, 0]);
});

it("makes an exception from ronomon's callback an uncaught one, and calls back once", () => {
  const script = `
    const { create, encode } = require('shardwright/compat/ronomon');
    const events = [];
    process.on('uncaughtException', (error, origin) => events.push(origin + ' ' + error.message));
    process.on('unhandledRejection', () => events.push('unhandledRejection'));
    process.on('exit', () => console.log(JSON.stringify(events)));
    encode(create(2, 1), 3, 4, Buffer.alloc(16), 0, 16, Buffer.alloc(8), 0, 8, () => {
      events.push('called');
      throw new Error('mine');
    });
    events.push('returned');`;
  expect(printedBy('commonjs', script)).toEqual(['returned', 'called', 'uncaughtException mine']);
});
