// Orders XOR equations so that each gives one new unknown. Where none is left with a single
// unknown, some unknown is set aside, as if it were known, and peeling goes on. The few that are
// set aside are found later from the equations that were not needed.

export interface Pivot {
  readonly equation: number;
  readonly unknown: number;
}

export interface Peeling {
  readonly pivots: readonly Pivot[];
  readonly setAside: readonly number[];
  readonly spareEquations: readonly number[];
}

/** Each equation is the list of its unknowns, which are numbered from 0. */
export function peel(equations: readonly (readonly number[])[], unknownCount: number): Peeling {
  const mentions = Array.from({ length: unknownCount }, (): number[] => []);
  equations.forEach((unknowns, equation) => {
    for (const unknown of unknowns) mentions[unknown].push(equation);
  });
  const openCount = equations.map((unknowns) => unknowns.length);
  const isSettled = new Uint8Array(unknownCount);
  const isPivot = new Uint8Array(equations.length);
  const pivots: Pivot[] = [];
  const setAside: number[] = [];

  // First in, first out, so that the code's preferred equations are used first.
  const ready = [...openCount.keys()].filter((equation) => openCount[equation] === 1);
  const settle = (unknown: number): void => {
    isSettled[unknown] = 1;
    for (const equation of mentions[unknown]) if (--openCount[equation] === 1) ready.push(equation);
  };
  const openIn = (equation: number): number[] =>
    equations[equation].filter((unknown) => !isSettled[unknown]);

  for (let next = 0; pivots.length + setAside.length < unknownCount; ) {
    if (next === ready.length) {
      // Keep the unknown that unlocks the fewest equations, and set the others aside.
      const open = openIn(nearestToReady(openCount));
      open.sort((a, b) => mentions[a].length - mentions[b].length);
      for (const unknown of open.slice(1)) {
        setAside.push(unknown);
        settle(unknown);
      }
    }
    const equation = ready[next++];
    if (openCount[equation] !== 1) continue;
    const [unknown] = openIn(equation);
    pivots.push({ equation, unknown });
    isPivot[equation] = 1;
    settle(unknown);
  }
  return { pivots, setAside, spareEquations: [...equations.keys()].filter((e) => !isPivot[e]) };
}

function nearestToReady(openCount: readonly number[]): number {
  let best = -1;
  for (let equation = 0; equation < openCount.length && openCount[best] !== 2; equation++) {
    const count = openCount[equation];
    if (count > 1 && (best < 0 || count < openCount[best])) best = equation;
  }
  return best;
}
