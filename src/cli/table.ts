const NUMERIC = /^(-|-?[\d,.]+( ?[a-zA-Z%/]+)?)$/;

/** Lines up `rows` under `heading`; columns of numbers are aligned on the right. */
export function formatTable(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  const all = [heading, ...rows];
  const columns = heading.map((_, column) => ({
    width: all.reduce((widest, row) => Math.max(widest, row[column].length), 0),
    right:
      column > 0 &&
      rows.some((row) => /\d/.test(row[column])) &&
      rows.every((row) => row[column] === '' || NUMERIC.test(row[column])),
  }));
  const line = (row: readonly string[]): string =>
    columns.map(({ width, right }, i) => (right ? row[i].padStart(width) : row[i].padEnd(width))).join('  ');
  return all.map((row) => line(row).trimEnd()).join('\n');
}

export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en-US');
}

export function formatShare(part: number, whole: number): string {
  return whole > 0 ? `${((100 * part) / whole).toFixed(1)}%` : '-';
}
