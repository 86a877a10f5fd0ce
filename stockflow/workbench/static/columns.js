// Two columns of numbers, as they come from a spreadsheet or a paper.

const GROUPED = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/; // such as 12,500
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const GAP = /^(|na|n\/a|#n\/a|nan|-|–)$/i;

/**
 * The points in rising order of x, and a note of what was left out. It throws if the text could be misread.
 * @param {string} text
 * @returns {{x: number[], y: number[], note: string}}
 */
export function readColumns(text) {
  const lines = text
    .replaceAll("−", "-")
    .split(/\r\n?|\n/)
    .filter((line) => line.trim());
  const separator = separatorOf(lines.some(isNumeric) ? lines.filter(isNumeric) : lines);
  let rows = lines.map((line) => cellsOf(line, separator));
  if (rows.length === 2 && rows[0].length > 2 && rows[0].length === rows[1].length) {
    rows = rows[0].map((cell, place) => [cell, rows[1][place]]);
  }
  const first = rows.findIndex(([cell]) => /^[+-]?[\d.,]+(e[+-]?\d+)?$/i.test(cell));
  if (first < 0) throw new Error("There are no numbers here. Paste two columns: x, then y.");
  rows = rows.slice(first);
  const read = readerFor(rows.flat());
  const complete = rows.filter((row) => row.length > 1 && !row.slice(0, 2).some((cell) => GAP.test(cell)));
  if (!complete.length) throw new Error("This is one column. Paste two: x, then y.");
  const points = complete.map((row) => {
    if (row.slice(2).some(Boolean))
      throw new Error(`"${row.join(" | ")}" has more than two columns. Paste x and y alone.`);
    return row.slice(0, 2).map(read);
  });
  points.sort((a, b) => a[0] - b[0]);
  const gaps = rows.length - complete.length;
  const note = `Read ${points.length} points${gaps ? `, and left out ${gaps} with a gap` : ""}.`;
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y), note };
}

const isNumeric = (/** @type {string} */ line) => /^\W*\d/.test(line);

/** @param {string[]} lines */
function separatorOf(lines) {
  const marked = ["\t", ";", "|"].find((mark) => lines.some((line) => line.includes(mark)));
  if (marked) return marked;
  if (lines.some((line) => /"\s*,|,\s*"/.test(line))) return /,(?=(?:[^"]*"[^"]*")*[^"]*$)/;
  return lines.some((line) => /\d\s+[+\-.\d]/.test(line)) ? /(?<=\S)\s+/ : ",";
}

const cellsOf = (line, separator) =>
  line
    .replace(/^[ (|]+|[ )|]+$/g, "")
    .split(separator)
    .map((cell) => cell.replaceAll('"', "").trim());

/**
 * A comma is a decimal mark or a thousands mark throughout, and the other cells must show which.
 * @param {string[]} cells
 */
function readerFor(cells) {
  const withComma = cells.filter((cell) => cell.includes(","));
  const isDecimal = withComma.some((cell) => !GROUPED.test(cell));
  if (withComma.length && !isDecimal && !cells.some((cell) => /\.|,.*,/.test(cell))) {
    throw new Error(
      `The comma in ${withComma[0]} could mark decimals or thousands. Write it with a point, or with no mark.`,
    );
  }
  return (/** @type {string} */ cell) => {
    if (isDecimal && /^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(cell)) {
      throw new Error(`The point in ${cell} could mark decimals or thousands. Write it with a comma, or with no mark.`);
    }
    const plain = isDecimal ? cell.replace(/\.(?=\d{3}.*,)/g, "").replace(",", ".") : cell.replaceAll(",", "");
    if (!NUMBER.test(plain) || !Number.isFinite(Number(plain))) throw new Error(`"${cell}" is not a number.`);
    return Number(plain);
  };
}
