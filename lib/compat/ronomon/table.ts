// The parameters as C source, in the layout that the original's search prints.
import { range } from '../../algebra/integers';
import { buildContext, HEADER_BYTES } from './context';
import { CREDIT, MAX_K, MAX_M, parametersFor } from './parameters';

const COLUMN_WIDTHS = [2, 1, 1, 3, 3, 3, 4];

export function formatTable(): string {
  const groups = range(1, MAX_K + 1).map((k) => {
    const lines = range(1, MAX_M + 1).map((m) => formatShape(k, m));
    return `  {\n${lines.join(',\n')}\n  }`;
  });
  const declaration = `static const int PARAMETERS[${MAX_K}][${MAX_M}][${COLUMN_WIDTHS.length}]`;
  return `// ${CREDIT}\n${declaration} = {\n${groups.join(',\n')}\n};\n`;
}

function formatShape(k: number, m: number): string {
  const { w, p, x, y } = parametersFor(k, m);
  const bits = buildContext(k, m).subarray(HEADER_BYTES);
  const values = [k, m, w, p, x, y, bits.reduce((ones, bit) => ones + bit, 0)];
  const cells = values.map((value, column) => String(value).padStart(COLUMN_WIDTHS[column]));
  return `    { ${cells.join(', ')} }`;
}
