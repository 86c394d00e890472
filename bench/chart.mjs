// A bar chart as SVG: a group of bars for each row, and a colour for each named value.
import { figure } from './tables.mjs';

const COLOURS = ['#0072b2', '#e69f00', '#b0b0b0'];
const [WIDTH, LEFT, RIGHT, TOP, BAR, GAP] = [760, 250, 50, 56, 12, 9];

export function barChart(title, rows) {
  const names = Object.keys(rows[0].values);
  const scale =
    (WIDTH - LEFT - RIGHT) / Math.max(...rows.flatMap(({ values }) => Object.values(values)));
  const groupHeight = names.length * BAR + GAP;
  const height = TOP + rows.length * groupHeight;
  const bar = (x, y, width, series) =>
    `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR - 1}" fill="${COLOURS[series]}"/>`;
  const text = (x, y, words, more = '') =>
    `<text x="${x.toFixed(1)}" y="${y}"${more}>${words}</text>`;

  const legend = names.flatMap((name, series) => [
    bar(LEFT + 150 * series, 32, 14, series),
    text(LEFT + 150 * series + 19, 42, name),
  ]);
  const groups = rows.flatMap(({ label, values }, row) => {
    const top = TOP + row * groupHeight;
    const bars = names.flatMap((name, series) => [
      bar(LEFT, top + series * BAR, values[name] * scale, series),
      text(
        LEFT + values[name] * scale + 4,
        top + series * BAR + 9,
        figure(values[name]),
        ' font-size="10"',
      ),
    ]);
    return [
      text(LEFT - 8, top + (names.length * BAR) / 2 + 4, label, ' text-anchor="end"'),
      ...bars,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title><rect width="100%" height="100%" fill="white"/>`,
    text(12, 20, title, ' font-size="14" font-weight="bold"'),
    ...legend,
    ...groups,
    '</svg>\n',
  ].join('\n');
}
