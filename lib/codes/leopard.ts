// Reed-Solomon in the layout of the Leopard library, for up to 65,536 blocks. The data and the parity
// each start on a multiple of a power of two, so that encoding needs no scaling.
import { powerOfTwoFrom } from '../algebra/integers';
import { cantorField } from '../algebra/word-ring';
import { checkChoice, type Fields } from '../checks';
import { mismatch, ShardwrightError } from '../errors';
import { type Code, singleRow, systemOfMatrix } from './code';
import { EvaluationCode } from './evaluation';
import {
  allowFields,
  invalidSpec,
  MAX_BLOCKS,
  MAX_TERMS,
  specInteger,
  withDefault,
} from './fields';

export function leopard(fields: Fields): Code {
  allowFields(fields, 'data', 'parity', 'bits', 'rate', 'words');
  const data = specInteger(fields.data, 'data', 1, MAX_BLOCKS - 1);
  const parity = specInteger(fields.parity, 'parity', 1, MAX_BLOCKS - 1);
  const bits = withDefault(fields.bits, 16);
  if (bits !== 8 && bits !== 16) throw mismatch('ERR_INVALID_SPEC', 'bits', '8 or 16', bits);
  const [dataSpan, paritySpan] = [powerOfTwoFrom(data), powerOfTwoFrom(parity)];
  const choice = <Name extends string>(name: string, usual: Name, other: Name): Name =>
    checkChoice(withDefault(fields[name], usual), name, [usual, other], 'ERR_INVALID_SPEC');
  const rate =
    dataSpan < paritySpan ? choice('rate', 'low', 'high') : choice('rate', 'high', 'low');
  // Single bytes have no order, so both names mean the same there.
  const words = choice('words', 'split', 'little-endian');

  const points = rate === 'high' ? paritySpan + data : dataSpan + parity;
  if (points > 2 ** bits) {
    const rounded = rate === 'high' ? `parity up to ${paritySpan}` : `data up to ${dataSpan}`;
    const other = rate === 'high' ? dataSpan + parity : paritySpan + data;
    const remedy =
      other <= 2 ** bits ? 'use the other rate' : bits === 8 ? 'use 16 bits' : 'use fewer blocks';
    throw invalidSpec(
      `at the ${rate} rate, leopard rounds ${rounded}, so ${data}+${parity} takes ${points} points, ` +
        `and ${bits} bits have ${2 ** bits}; ${remedy}`,
    );
  }
  const places =
    rate === 'high'
      ? { dataAt: paritySpan, parityAt: 0, zeros: powerOfTwoFrom(points) - points }
      : { dataAt: 0, parityAt: dataSpan, zeros: dataSpan - data };
  const isSplit = bits === 16 && words === 'split';
  const buildAlgorithm = (): EvaluationCode =>
    new EvaluationCode({ field: cantorField(bits), data, parity, ...places, isSplit });

  return {
    ...singleRow(data, parity),
    spec: { code: 'leopard', data, parity, bits, rate, words },
    packetSize: undefined,
    blockMultiple: isSplit ? 64 : bits / 8,
    buildAlgorithm,
    buildCauchyForm: () => buildAlgorithm().cauchyForm(),
    buildSystem() {
      if (data * parity > MAX_TERMS) {
        throw new ShardwrightError(
          'ERR_UNSUPPORTED',
          `the analysis needs the code's whole matrix, and the limit is ${MAX_TERMS} for data times parity; ` +
            `got ${data} times ${parity}`,
        );
      }
      return systemOfMatrix(cantorField(bits), buildAlgorithm().matrix());
    },
  };
}
