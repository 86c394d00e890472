/*!
 * The numbers in this file are the results of the parameter search in @ronomon/reed-solomon 6.0.0,
 * by Joran Dirk Greef. Stored parity depends on every one of them.
 *
 * The MIT License (MIT)
 *
 * Copyright (c) 2018 Ronomon CC
 *
 * Permission is hereby granted, free of charge, to any person obtaining a copy
 * of this software and associated documentation files (the "Software"), to deal
 * in the Software without restriction, including without limitation the rights
 * to use, copy, modify, merge, publish, distribute, sublicense, and/or sell
 * copies of the Software, and to permit persons to whom the Software is
 * furnished to do so, subject to the following conditions:
 *
 * The above copyright notice and this permission notice shall be included in all
 * copies or substantial portions of the Software.
 *
 * THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR
 * IMPLIED, INCLUDING BUT NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY,
 * FITNESS FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE
 * AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER
 * LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM,
 * OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE
 * SOFTWARE.
 */

export const MAX_K = 24;
export const MAX_M = 6;

export const CREDIT =
  'Parameters from @ronomon/reed-solomon 6.0.0 by Joran Dirk Greef, (c) 2018 Ronomon CC, MIT License';

/** The field is GF(2^w) modulo 2^w | p. The Cauchy points start at x and y, or -1 if m < 3. */
export interface Parameters {
  readonly w: number;
  readonly p: number;
  readonly x: number;
  readonly y: number;
}

// biome-ignore format: a line for each k, and an entry for each m
const TABLE: readonly (readonly [p: number, x?: number, y?: number])[][] = [
  [[7], [7], [7, 0, 1], [19, 0, 1], [19, 0, 1], [19, 0, 1]],
  [[7], [7], [19, 0, 4], [19, 0, 5], [19, 2, 9], [19, 4, 10]],
  [[7], [19], [19, 0, 9], [19, 1, 8], [19, 1, 9], [19, 0, 9]],
  [[19], [19], [19, 0, 9], [19, 3, 11], [19, 3, 11], [19, 11, 4]],
  [[19], [19], [19, 4, 13], [19, 3, 12], [19, 0, 9], [19, 0, 9]],
  [[19], [19], [19, 2, 12], [19, 2, 12], [19, 0, 9], [19, 0, 9]],
  [[19], [19], [19, 1, 13], [19, 2, 12], [19, 0, 9], [19, 7, 0]],
  [[19], [19], [19, 2, 13], [19, 2, 12], [19, 0, 9], [19, 0, 8]],
  [[19], [19], [19, 1, 13], [19, 2, 12], [19, 0, 9], [19, 1, 10]],
  [[19], [19], [19, 1, 13], [19, 0, 12], [19, 0, 11], [19, 0, 10]],
  [[19], [19], [19, 0, 13], [19, 0, 12], [19, 0, 11], [135, 58, 188]],
  [[19], [19], [19, 3, 0], [19, 0, 12], [113, 24, 208], [135, 57, 188]],
  [[19], [19], [19, 0, 13], [135, 59, 189], [113, 27, 236], [113, 27, 236]],
  [[19], [19], [169, 4, 252], [135, 58, 189], [135, 58, 189], [135, 58, 188]],
  [[19], [135], [113, 24, 209], [135, 58, 189], [101, 28, 232], [113, 120, 241]],
  [[29], [135], [113, 22, 213], [113, 22, 212], [101, 28, 232], [101, 28, 232]],
  [[29], [135], [113, 22, 213], [135, 58, 189], [101, 27, 232], [101, 27, 232]],
  [[29], [135], [113, 24, 213], [113, 22, 212], [195, 8, 32], [113, 205, 126]],
  [[29], [135], [113, 22, 213], [113, 23, 212], [195, 7, 32], [195, 3, 60]],
  [[29], [135], [113, 22, 213], [113, 22, 212], [195, 4, 238], [113, 21, 233]],
  [[29], [135], [113, 21, 213], [113, 21, 212], [195, 3, 60], [195, 3, 60]],
  [[29], [135], [113, 20, 213], [113, 21, 212], [195, 35, 28], [195, 3, 60]],
  [[29], [135], [113, 19, 213], [113, 19, 212], [195, 3, 238], [113, 205, 126]],
  [[29], [135], [113, 18, 213], [195, 125, 91], [195, 3, 238], [195, 42, 225]],
];

export function parametersFor(k: number, m: number): Parameters {
  const [p, x = -1, y = -1] = TABLE[k - 1][m - 1];
  return { w: k + m <= 4 ? 2 : k + m <= 16 ? 4 : 8, p, x, y };
}
