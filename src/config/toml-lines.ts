const SIMPLE_KEY = String.raw`(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')`;
const KEY = String.raw`${SIMPLE_KEY}(?:\s*\.\s*${SIMPLE_KEY}){0,8}`;
const HEADER = new RegExp(String.raw`^\[\[?\s*(${KEY})\s*\]`);
const ASSIGNMENT = new RegExp(String.raw`^(${KEY})\s*=`);

/** A key, and those within it. */
interface Place {
  readonly line: number;
  readonly keys: Map<string, Place>;
}

/** Finds where keys stand in valid TOML, which the parser does not tell. */
export class TomlLines {
  private readonly top: Place = { line: 1, keys: new Map() };

  constructor(text: string) {
    let table = this.top;
    let openQuotes: string | undefined;
    text.split('\n').forEach((line, index) => {
      const header = openQuotes ? undefined : line.trim().match(HEADER)?.[1];
      const key = openQuotes ? undefined : line.trim().match(ASSIGNMENT)?.[1];
      if (header) table = note(this.top, header, index + 1);
      if (key) note(table, key, index + 1);
      for (const quotes of (key || openQuotes ? line.match(/"""|'''/g) : undefined) ?? []) {
        if (openQuotes === undefined) openQuotes = quotes;
        else if (openQuotes === quotes) openQuotes = undefined;
      }
    });
  }

  /** The line of this key, or else of the nearest table around it. */
  lineOf(path: readonly string[]): number {
    let place = this.top;
    for (const part of path) {
      const inner = place.keys.get(part);
      if (!inner) break;
      place = inner;
    }
    return place.line;
  }
}

/** Gives the place of a dotted key, each part of which is at the line where it first stood. */
function note(table: Place, key: string, line: number): Place {
  return split(key).reduce((outer, part) => {
    const place = outer.keys.get(part) ?? { line, keys: new Map() };
    outer.keys.set(part, place);
    return place;
  }, table);
}

function split(key: string): string[] {
  return (key.match(new RegExp(SIMPLE_KEY, 'g')) ?? []).map((part) =>
    /^["']/.test(part) ? part.slice(1, -1) : part,
  );
}
