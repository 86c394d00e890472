// Reed-Solomon and RAID codes over GF(2^8), with the matrices of the encoders that they match.
import { CIRCUIT_FAMILIES, type CircuitFamily, MAX_CIRCUIT_SIDE } from '../algebra/steps';
import { gf256 } from '../algebra/word-ring';
import { checkFlag, type Fields } from '../checks';
import { mismatch } from '../errors';
import { type Code, singleRow, systemOfMatrix } from './code';
import { EvaluationCode } from './evaluation';
import {
  allowFields,
  invalidSpec,
  MAX_BLOCKS,
  MAX_DISKS,
  specInteger,
  specMatrix,
  withDefault,
} from './fields';
import { cauchyFormOf, MATRIX_NAMES, mostMdsData, namedMatrix } from './matrices';
import type { MatrixName, Spec } from './spec';

const WIDER = 'The leopard code goes wider';

export function reedSolomon(fields: Fields): Code {
  allowFields(fields, 'data', 'parity', 'matrix', 'allowNonMds');
  const [data, parity] = [blockCount(fields.data, 'data'), blockCount(fields.parity, 'parity')];
  // SnapRAID's first row has no point of its own in the field, which makes room for one more block.
  if (data + parity > 256 && fields.matrix !== 'snapraid') {
    throw invalidSpec(`data + parity must be at most 256; got ${data} + ${parity}. ${WIDER}`);
  }
  const matrix = readMatrix(withDefault(fields.matrix, 'backblaze'), data, parity);
  const allowNonMds = checkFlag(fields.allowNonMds, 'allowNonMds', 'ERR_INVALID_SPEC');
  if (matrix === 'snapraid' && data > mostMdsData(matrix, parity)) {
    throw invalidSpec(
      `the snapraid matrix has at most 251 data and 6 parity blocks; got ${data} and ${parity}`,
    );
  }
  const flawed = matrix === 'isal-rs' && data > mostMdsData(matrix, parity);
  if (flawed && !allowNonMds) {
    throw invalidSpec(
      `the isal-rs matrix is not MDS at ${data}+${parity}: some losses of ${parity} blocks cannot ` +
        `be rebuilt. Use at most ${mostMdsData(matrix, parity)} data blocks or the cauchy ` +
        'matrix, or set allowNonMds: true to work with existing parity',
    );
  }

  const spec: Spec = {
    code: 'reed-solomon',
    data,
    parity,
    matrix,
    ...(allowNonMds && { allowNonMds }),
  };
  if (typeof matrix !== 'string') return matrixCode(spec, data, parity, false, () => matrix);
  const code: Code = {
    ...matrixCode(spec, data, parity, !flawed, () => namedMatrix(matrix, data, parity)),
    circuits: circuitFamily(matrix, data, parity),
    buildCauchyForm: () => cauchyFormOf(matrix, data, parity),
  };
  if (matrix !== 'backblaze' && matrix !== 'cauchy') return code;
  const points = { dataAt: 0, parityAt: data, zeros: 0, isPlainCauchy: matrix === 'cauchy' };
  return {
    ...code,
    buildAlgorithm: () => new EvaluationCode({ field: gf256, data, parity, ...points }),
  };
}

function circuitFamily(
  matrix: MatrixName,
  data: number,
  parity: number,
): CircuitFamily | undefined {
  if (Math.max(data, parity) > MAX_CIRCUIT_SIDE) return undefined;
  return CIRCUIT_FAMILIES.find((family) => family === matrix);
}

function blockCount(value: unknown, name: string): number {
  if (typeof value !== 'number' || value <= 255 || value >= MAX_BLOCKS || value % 1 !== 0)
    return specInteger(value, name, 1, 255);
  throw invalidSpec(`${name} must be an integer from 1 to 255; got ${value}. ${WIDER}`);
}

function readMatrix(value: unknown, data: number, parity: number): MatrixName | number[][] {
  if (Array.isArray(value)) return specMatrix(value, 'matrix', [parity, data], 255);
  if (MATRIX_NAMES.includes(value as MatrixName)) return value as MatrixName;
  const expected = `one of ${MATRIX_NAMES.join(', ')}, or an array of parity rows`;
  throw mismatch('ERR_INVALID_SPEC', 'matrix', expected, value);
}

/** Parity r is the sum of g^(r*c) * data c: plain XOR, then Linux md's Q. */
export function raid(fields: Fields): Code {
  allowFields(fields, 'data');
  const code = fields.code === 'raid5' ? 'raid5' : 'raid6';
  const parity = code === 'raid5' ? 1 : 2;
  // Q's coefficients must differ, and g has 255 powers.
  const data = specInteger(fields.data, 'data', 1, code === 'raid5' ? MAX_DISKS - 1 : 255);
  return matrixCode({ code, data }, data, parity, true, () => namedMatrix('isal-rs', data, parity));
}

function matrixCode(
  spec: Spec,
  data: number,
  parity: number,
  provenMds: boolean,
  buildMatrix: () => number[][],
): Code {
  return {
    ...singleRow(data, parity, provenMds),
    spec,
    packetSize: undefined,
    blockMultiple: 1,
    buildSystem: () => systemOfMatrix(gf256, buildMatrix()),
  };
}
