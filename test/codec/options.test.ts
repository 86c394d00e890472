import { expect, test } from 'vitest';
import { createCodec } from '../../lib';
import { expectRefusal } from '../support/refusals';

const SPEC = { code: 'raid6', data: 4 } as const;

test('the native engine is the default', () => {
  expect(createCodec(SPEC).engine).toBe('native');
  expect(createCodec(SPEC, { engine: 'auto', threads: 256 }).engine).toBe('native');
});

test.each([
  [{ engine: 'wasm' }, 'ERR_INVALID_ARGUMENT', 'engine'],
  [{ threads: 0 }, 'ERR_INVALID_ARGUMENT', 'threads'],
  [{ threads: 257 }, 'ERR_INVALID_ARGUMENT', 'threads'],
  [{ threads: '2' }, 'ERR_INVALID_ARGUMENT', 'threads'],
  [{ thread: 2 }, 'ERR_INVALID_ARGUMENT', '"thread"'],
  [null, 'ERR_INVALID_ARGUMENT', 'options'],
  [{ kernel: 'mmxx1' }, 'ERR_UNSUPPORTED', 'int64x1'],
  [{ kernel: 'int64x1', engine: 'fallback' }, 'ERR_UNSUPPORTED', 'kernel'],
] as const)('refuses the options %j', (options, code, message) => {
  expectRefusal(() => createCodec(SPEC, options as never), code, message);
});
