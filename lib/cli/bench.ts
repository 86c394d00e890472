// The kernel race, told as Linux's RAID-6 driver tells its own.
import { type KernelTable, RACE_BLOCK_SIZES, RACE_DATA_BLOCKS } from '../codec/race';
import {
  type KernelChoices,
  SIZE_CLASSES,
  STEP_CLASSES,
  type StepClass,
} from '../engine/selection';
import { formatBytes } from './terminal';

function rate(megabytes: number | undefined): string {
  return `${String(megabytes).padStart(6)} MB/s`;
}

export function describeRace(table: KernelTable): string[] {
  const { winners, fallback = [] } = table;
  const names = [...new Set(fallback.map(({ kernel }) => kernel))];
  const fallbackRow = (name: string): string =>
    `fallback: ${name.padEnd(8)}${fallback
      .filter(({ kernel }) => kernel === name)
      .map(({ step, megabytesPerSecond }) => `  ${step} ${rate(megabytesPerSecond)}`)
      .join('')}`;
  return [
    `${RACE_DATA_BLOCKS} data blocks of ${formatBytes(RACE_BLOCK_SIZES.small)}, one thread; speeds count data bytes`,
    '',
    ...names.map(fallbackRow),
    '',
    ...(winners
      ? describeNative(table, winners)
      : [`using algorithm fallback ${names.at(-1)}: there are no native kernels to race`]),
  ];
}

function describeNative(table: KernelTable, winners: KernelChoices): string[] {
  const { kernels } = table;
  const width = Math.max(...kernels.map((name) => name.length));
  const speedOf = (step: StepClass, kernel: string): string =>
    rate(
      table.speeds.find(
        (entry) => entry.step === step && entry.kernel === kernel && entry.size === 'small',
      )?.megabytesPerSecond,
    );
  const side = (step: StepClass, name: string, kernel: string): string =>
    `${step}: ${kernel.padEnd(width)} ${name}() ${speedOf(step, kernel)}`;
  const using = (step: StepClass, name: string): string =>
    `${step}: using algorithm ${winners[step].small} ${name}() ${speedOf(step, winners[step].small).trim()}`;
  const rebuilds = table.rebuilds.filter(({ step }) => step === 'raid6');
  const rebuildRow = (step: StepClass): string =>
    step.padEnd(8) +
    table.rebuilds
      .filter((entry) => entry.step === step)
      .map((entry) => rate(entry.megabytesPerSecond).padStart(14))
      .join('');

  return [
    ...kernels.map((kernel) => `${side('raid6', 'gen', kernel)}    ${side('z17', 'gen', kernel)}`),
    using('raid6', 'gen'),
    using('z17', 'gen'),
    '',
    `rebuild ${rebuilds.map(({ lost }) => lost.padStart(14)).join('')}`,
    rebuildRow('raid6'),
    rebuildRow('z17'),
    '',
    ...kernels.map(
      (kernel) =>
        `${side('dot8', 'dot', kernel)}    dot16: ${speedOf('dot16', kernel)}    xor: ${speedOf('xor', kernel)}`,
    ),
    using('dot8', 'dot'),
    using('dot16', 'dot'),
    using('xor', 'xor'),
    '',
    ...(table.methods ?? []).map(
      ({ data, parity, kernel, method, megabytesPerSecond }) =>
        `reed-solomon ${data}+${parity}: using method ${method} on ${kernel} ${megabytesPerSecond} MB/s`,
    ),
    '',
    ...describeWinners(winners, width),
  ];
}

function describeWinners(winners: KernelChoices, width: number): string[] {
  const row = (label: string, cells: readonly string[]): string =>
    (label.padEnd(8) + cells.map((cell) => cell.padEnd(width + 2)).join('')).trimEnd();
  return [
    row('stripes', SIZE_CLASSES),
    ...STEP_CLASSES.map((step) =>
      row(
        step,
        SIZE_CLASSES.map((size) => winners[step][size]),
      ),
    ),
  ];
}
