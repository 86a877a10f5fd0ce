// Dates, as milliseconds since 1970 with no time zone. Which date a TIME is comes from the server's table for a run.

import { roundStep } from "./numbers.js";

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const SHORTEST_MONTH = 28 * DAY;
const MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const EVEN_STRIDES = [
  1, 2, 5, 10, 20, 50, 100, 200, 500,
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12, 24, 48].map((count) => count * HOUR),
];
/** @type {[number, number[]][]} */
const DAYS_OF_MONTH = [
  [5 * DAY, [1, 6, 11, 16, 21, 26]],
  [7 * DAY, [1, 8, 15, 22]],
  [14 * DAY, [1, 15]],
];

export const dateAt = ({ times, milliseconds }, time) => interpolated(times, milliseconds, time);

export const timeOn = ({ times, milliseconds }, date) => interpolated(milliseconds, times, date);

/** Such as "2019-03-31" or "2019-03-31 14:30". */
export function dateText(table, time) {
  const grain = table.letters > 19 ? 1 : SECOND;
  return iso(grain * Math.round(dateAt(table, time) / grain)).slice(0, table.letters);
}

/** For a page with no server to ask: a date with the year first or the month's name, or else NaN. */
export function typedDate(text) {
  const [, date, hour = "00:00"] = text.trim().match(/^(.*?)(?:[ T](\d\d?:\d\d(?::\d\d)?))?$/);
  const numbers = (date.match(/\d+/g) ?? []).map(Number);
  const named = MONTH_NAMES.findIndex((name) => date.toLowerCase().includes(name.toLowerCase())) + 1;
  const isWhole = named ? /\d{4}$/.test(date) && numbers.length === 2 : /^\d{4}[-/]\d+[-/]\d+$/.test(date);
  const [year, month, day] = named ? [numbers[1], named, numbers[0]] : numbers;
  const midnight = new Date(0).setUTCFullYear(year, month - 1, day);
  if (!isWhole || new Date(midnight).getUTCMonth() !== month - 1) return NaN;
  return midnight + Date.parse(`1970-01-01T${hour.replace(/^\d:/, "0$&")}Z`);
}

/** Round dates from `low` to `high`, at most `count` intervals apart. Each has a `place` and a `label`. */
export function dateTicks(low, high, count) {
  const places = roundDates(low, high, (high - low) / count).filter((place) => low <= place && place <= high);
  const labels = places.map((place) => shortLabel(place, places));
  // Where no tick falls on a new day or year, the first one says which it is in.
  const [first] = places;
  if (places.length && places.every((place) => place % DAY)) labels[0] = `${dayLabel(first)} ${labels[0]}`;
  else if (places.length && places.every((place) => place % DAY === 0) && !places.some(isNewYear))
    labels[0] += ` ${yearOf(first)}`;
  return places.map((place, index) => ({ place, label: labels[index] }));
}

function roundDates(low, high, least) {
  const even = EVEN_STRIDES.find((stride) => stride >= least);
  if (even) return multiples(low, high, even);
  const days = DAYS_OF_MONTH.find(([gap]) => gap >= least)?.[1] ?? [1];
  const months = [1, 2, 3, 6].find((count) => count * SHORTEST_MONTH >= least);
  const stride = months ?? 12 * Math.max(1, roundStep(least / (365 * DAY)));
  const [first, last] = [low, high].map((date) => 12 * yearOf(date) + new Date(date).getUTCMonth());
  return multiples(first, last, stride).flatMap((month) => days.map((day) => new Date(0).setUTCFullYear(0, month, day)));
}

function shortLabel(place, places) {
  if (place % DAY) return iso(place).slice(11, place % SECOND ? 23 : place % MINUTE ? 19 : 16);
  if (isNewYear(place)) return String(yearOf(place));
  const areMonths = places.every((other) => other % DAY === 0 && new Date(other).getUTCDate() === 1);
  return areMonths ? MONTH_NAMES[new Date(place).getUTCMonth()] : dayLabel(place);
}

const iso = (date) => new Date(date).toISOString().replace("T", " ");

const yearOf = (date) => new Date(date).getUTCFullYear();

const isNewYear = (date) => iso(date).endsWith("-01-01 00:00:00.000Z");

const dayLabel = (date) => `${new Date(date).getUTCDate()} ${MONTH_NAMES[new Date(date).getUTCMonth()]}`;

function multiples(low, high, stride) {
  const first = Math.ceil(low / stride);
  return Array.from({ length: Math.floor(high / stride) - first + 1 }, (_, index) => (first + index) * stride);
}

function interpolated(xs, ys, x) {
  let [below, above] = [0, xs.length - 1];
  while (above - below > 1) {
    const middle = (below + above) >> 1;
    if (xs[middle] <= x) below = middle;
    else above = middle;
  }
  return ys[below] + ((x - xs[below]) / (xs[above] - xs[below] || 1)) * (ys[above] - ys[below]);
}
