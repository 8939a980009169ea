const SIMPLE_KEY = String.raw`(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')`;
const KEY = String.raw`${SIMPLE_KEY}(?:\s*\.\s*${SIMPLE_KEY}){0,8}`;
const HEADER = new RegExp(String.raw`^\[\[?\s*(${KEY})\s*\]`);
const ASSIGNMENT = new RegExp(String.raw`^(${KEY})\s*=`);

/** Finds where keys stand in valid TOML, which the parser does not tell. */
export class TomlLines {
  private readonly lines = new Map<string, number>();

  constructor(text: string) {
    let table: string[] = [];
    let openQuotes: string | undefined;
    text.split('\n').forEach((line, index) => {
      const header = openQuotes ? undefined : line.trim().match(HEADER)?.[1];
      const key = openQuotes ? undefined : line.trim().match(ASSIGNMENT)?.[1];
      if (header) table = split(header);
      if (header || key) this.note([...table, ...split(key ?? '')], index + 1);
      for (const quotes of (key || openQuotes ? line.match(/"""|'''/g) : undefined) ?? []) {
        if (openQuotes === undefined) openQuotes = quotes;
        else if (openQuotes === quotes) openQuotes = undefined;
      }
    });
  }

  /** The line of this key, or else of the nearest table around it. */
  lineOf(path: readonly string[]): number {
    return path.length === 0 ? 1 : (this.lines.get(path.join('\0')) ?? this.lineOf(path.slice(0, -1)));
  }

  private note(path: readonly string[], line: number): void {
    for (let depth = 1; depth <= path.length; depth++) {
      const id = path.slice(0, depth).join('\0');
      if (!this.lines.has(id)) this.lines.set(id, line);
    }
  }
}

function split(key: string): string[] {
  return (key.match(new RegExp(SIMPLE_KEY, 'g')) ?? []).map((part) =>
    /^["']/.test(part) ? part.slice(1, -1) : part,
  );
}
