// Turns saved runs into figures, and prints them for a terminal or as Markdown.

import { formatTable } from '../../dist/cli/table.js';
import { compare, figureOf } from './statistics.js';

const unique = (values) => [...new Set(values)];

/** What a measure sees of an entry: for each run, one record from each of its trials. */
export function recordsOf(entry, results) {
  const { trials, select = (record) => record } = entry;
  const byTrial = trials.map((trial) =>
    results.of(trial).map(({ key, result }) => select({ ...key, ...result })),
  );
  const runs = Math.min(...byTrial.map((records) => records.length));
  return Array.from({ length: runs }, (_, index) => byTrial.map((records) => records[index]));
}

function figureFor(measure, runs) {
  const values = runs.map((records) => measure.of(...records));
  if (values.length === 0 || values.some(Number.isNaN)) return undefined;
  return figureOf(values, measure.pool?.(runs.flat()));
}

/** Against the best contender that is not Slipway. */
function standing(ours, { better }, cells) {
  const sign = better === 'lower' ? 1 : -1;
  const peers = cells.filter(({ entry }) => !entry.isSlipway);
  const [best] = peers.sort((a, b) => sign * (a.figure.value - b.figure.value));
  if (!best) return undefined;
  const words = { ahead: 'ahead of', behind: 'behind', tie: 'ties with' };
  return `${words[compare(ours, best.figure, better)]} ${best.entry.name}`;
}

/** One row for each measure of each group that has runs. */
export function rowsOf(groups, results) {
  return groups.flatMap((group) =>
    group.measures.flatMap((measure) => {
      const cells = group.entries
        .map((entry) => ({ entry, figure: figureFor(measure, recordsOf(entry, results)) }))
        .filter(({ figure }) => figure);
      if (cells.length === 0) return [];
      const figures = Object.fromEntries(cells.map(({ entry, figure }) => [entry.id, figure]));
      const ours = figures[group.entries[0].id];
      const isMet = ours && measure.target?.isMet(ours.value, figures);
      const verdicts = [{ true: 'met', false: 'MISSED' }[isMet], ours && standing(ours, measure, cells)];
      return { group, measure, cells, result: verdicts.filter(Boolean).join('; ') };
    }),
  );
}

function formatNumber(value) {
  if (value === Infinity) return 'never';
  if (Math.abs(value) >= 100 || Number.isInteger(value)) return value.toFixed(0);
  return value.toFixed(Math.abs(value) >= 2 ? 1 : 2);
}

function formatCell({ entry, figure }) {
  const [value, min, max] = [figure.value, figure.min, figure.max].map(formatNumber);
  const range = min === max ? '' : ` (${min} to ${max})`;
  return `${value}${range}${entry.note ? `, ${entry.note}` : ''}`;
}

const labelOf = ({ name, unit }) => `${name}, ${unit}`;
const limitOf = ({ measure }) => (measure.limit ? formatNumber(measure.limit) : '');
const targetOf = ({ measure }) => measure.target?.text ?? '';

function cellOf(row, name) {
  const cell = row.cells.find(({ entry }) => entry.name === name);
  return cell ? formatCell(cell) : '';
}

const contendersOf = (rows) => unique(rows.flatMap(({ cells }) => cells.map(({ entry }) => entry.name)));

/** A table for each group, with a line for each contender. */
export function formatText(rows) {
  const tables = unique(rows.map(({ group }) => group)).map((group) => {
    const own = rows.filter((row) => row.group === group);
    const lines = [
      ...contendersOf(own).map((name) => [name, ...own.map((row) => cellOf(row, name))]),
      ['limit', ...own.map(limitOf)],
      ['target', ...own.map(targetOf)],
      ['result', ...own.map(({ result }) => result)],
    ];
    const heading = ['', ...own.map(({ measure }) => labelOf(measure))];
    const needs = group.entries[0].needs ? ` (Slipway at ${group.entries[0].needs})` : '';
    const table = formatTable(
      heading,
      lines.filter((line) => line.slice(1).some(Boolean)),
    );
    return `${group.name}: ${group.title}${needs}\n${table}`;
  });
  return tables.join('\n\n');
}

/** A table for each section, with a column for each contender. */
export function formatMarkdown(rows) {
  const tables = unique(rows.map(({ group }) => group.section)).map((section) => {
    const own = rows.filter(({ group }) => group.section === section);
    const startsGroup = (row) => own.find(({ group }) => group === row.group) === row;
    const columns = [
      ['group', (row) => (startsGroup(row) ? `\`${row.group.name}\`` : '')],
      ['line', (row) => (startsGroup(row) ? row.group.title : '')],
      ['measure', (row) => labelOf(row.measure)],
      ['Slipway needed at', (row) => row.group.entries[0].needs ?? ''],
      ...contendersOf(own).map((name) => [name, (row) => cellOf(row, name)]),
      ['limit', limitOf],
      ['target', targetOf],
      ['result', (row) => row.result],
    ].filter(([, text]) => own.some(text));
    const lines = [
      columns.map(([heading]) => heading),
      columns.map(() => '---'),
      ...own.map((row) => columns.map(([, text]) => text(row))),
    ];
    return `### ${section}\n\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`;
  });
  return tables.join('\n\n');
}

/** Where the runs behind these groups came from, and how quiet the machine was. */
export function formatOrigin(groups, results) {
  const trials = groups.flatMap(({ entries }) => entries.flatMap((entry) => entry.trials));
  const runs = unique(trials.flatMap((trial) => results.of(trial)));
  if (runs.length === 0) return 'There are no results.';
  const load = figureOf(runs.map(({ otherLoad }) => otherLoad));
  const fewestRuns = Math.min(...trials.map((trial) => results.of(trial).length || Infinity));
  return [
    `${unique(runs.map(({ machine }) => machine)).join('; ')}.`,
    `Commits: ${unique(runs.map(({ commit }) => commit)).join(', ')}.`,
    ...(fewestRuns < Infinity ? [`Fewest runs behind a figure: ${fewestRuns}.`] : []),
    `Other programs took ${load.value}% of a core in the median run, and ${load.max}% at most.`,
  ].join('\n');
}
