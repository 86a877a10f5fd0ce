// The lines of a chart: arrays sliced, and long series thinned, as `presentation/chart_lines.py` does for the workbench.

import { find, machine, outline } from "./model.js";

const { points: MOST_POINTS, lines: MOST_LINES, bars: MOST_BARS, pairs: MOST_PAIRS, rows: TABLE_ROWS, places: PLACES } = outline.most;

/** The server sends NaN and infinity as words. */
export const number = (value) => (Number.isFinite(value) ? value : String(value));

const listed = (values) => Array.from(values, (value) => (Number.isFinite(value) ? value : null));

const counting = (length) => Array.from({ length }, (_, place) => place);

export function drawn(run, chart) {
  const { rows, ...extras } = rowsAndExtras(run, chart);
  let elements = 0;
  const lines = entriesIn(chart).flatMap((entry) => {
    const { count, parts } = sliced(entry, chart);
    elements += count;
    return parts.map(({ label, cells }) => {
      const values = totalOf(run, cells);
      const side = chart.right?.includes(entry.name) ? { isRight: true } : {};
      return { label, units: entry.units, values: listed(rows?.map((row) => values[row]) ?? thinned(values)), ...side };
    });
  });
  return { lines, leftOut: elements - lines.length, ...extras };
}

/** Each line's value now, by its label. */
export function current(state, chart) {
  const parts = entriesIn(chart).flatMap((entry) => sliced(entry, chart).parts);
  return Object.fromEntries(parts.map(({ label, cells }) => [label, number(cells.reduce((sum, cell) => sum + state[cell], 0))]));
}

export function times(run) {
  const time = run.series(machine.row.start);
  return time.length <= MOST_POINTS ? [...time] : buckets(time).flatMap((bucket) => [bucket[0], bucket.at(-1)]);
}

/** Of the firings that a chart could not tell apart, the first stands for the rest. */
export function events(run) {
  const [start, end] = [machine.specs.start, run.state[machine.row.start]];
  const placeOf = ({ time, name }) => `${Math.floor((PLACES * (time - start)) / (end - start || 1))} ${name}`;
  return [...Map.groupBy(run.firings(), placeOf).values()].map(([first]) => first);
}

export const cellsOf = ({ offset, size }) => counting(size).map((place) => offset + place);

export function totalOf(run, cells) {
  const total = run.series(cells[0]);
  for (const cell of cells.slice(1)) run.series(cell).forEach((value, row) => (total[row] += value));
  return total;
}

const entriesIn = ({ names }) => names.map(find).filter(Boolean);

/** Tables and X-Y plots need whole rows, where thinning would take each line's values from different times. */
function rowsAndExtras(run, { kind, every = 1, page = 0, x }) {
  if (kind !== "table" && !x) return { rows: null };
  const time = run.series(machine.row.start);
  const oneIn = (stride) => counting(time.length).filter((row) => row % stride === 0 || row === time.length - 1);
  if (kind === "table") {
    const all = oneIn(Math.max(1, every));
    const pages = Math.ceil(all.length / TABLE_ROWS);
    const shown = Math.min(page, pages - 1);
    const rows = all.slice(shown * TABLE_ROWS, (shown + 1) * TABLE_ROWS);
    return { rows, time: rows.map((row) => time[row]), page: shown, pages };
  }
  const entry = find(x);
  if (entry?.size !== 1) return { rows: [], time: [], along: { label: x, units: "missing, or an array", values: [] } };
  const [rows, values] = [oneIn(Math.ceil(time.length / MOST_PAIRS)), run.series(entry.offset)];
  const along = { label: entry.name, units: entry.units, values: listed(rows.map((row) => values[row])) };
  return { rows, time: rows.map((row) => time[row]), along };
}

/** The label of each line and the cells that add up to it. Of very many, some are chosen evenly. */
function sliced({ name, dims, offset }, chart) {
  let parts = [{ labels: [], places: [0] }];
  for (const dim of dims) {
    const [choice, all] = [chart.slices?.[dim.name], counting(dim.elements.length)];
    const alone = (position) => [dim.elements[position], [position]];
    const groups = choice === "total" ? [["total", all]] : all.includes(choice) ? [alone(choice)] : all.map(alone);
    parts = parts.flatMap(({ labels, places }) =>
      groups.map(([label, positions]) => ({
        labels: [...labels, label],
        places: places.flatMap((place) => positions.map((position) => place * all.length + position)),
      })),
    );
  }
  const shown = Math.min(parts.length, chart.kind === "bar" ? MOST_BARS : MOST_LINES);
  const chosen = counting(shown).map((place) => parts[Math.round((place * (parts.length - 1)) / (shown - 1 || 1))]);
  return {
    count: parts.length,
    parts: chosen.map(({ labels, places }) => ({
      label: dims.length ? `${name}[${labels}]` : name,
      cells: places.map((place) => offset + place),
    })),
  };
}

/** Each bucket of time gives its lowest and highest values, in order, so that no peak is lost. */
function thinned(values) {
  if (values.length <= MOST_POINTS) return values;
  return buckets(values).flatMap((bucket) => {
    let [lowest, highest] = [0, 0];
    for (let at = 1; at < bucket.length; at++) {
      if (bucket[at] < bucket[lowest]) lowest = at;
      if (bucket[at] > bucket[highest]) highest = at;
    }
    return [bucket[Math.min(lowest, highest)], bucket[Math.max(lowest, highest)]];
  });
}

function buckets(values) {
  const length = Math.ceil((2 * values.length) / MOST_POINTS);
  return counting(Math.ceil(values.length / length)).map((place) => values.subarray(place * length, (place + 1) * length));
}
