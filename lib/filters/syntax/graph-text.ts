// The text of a filter graph, as ffmpeg-filters(1) gives its grammar. Names and values mean nothing yet.
import { invalidArgument } from '../../core/errors.js';
import { describe } from '../../core/validate.js';

/** One filter as it is written. An argument without a name is positional. */
export interface FilterCall {
  name: string;
  /** What follows `@` in the name. */
  id?: string;
  args: [name: string | undefined, value: unknown][];
  inputLabels: string[];
  outputLabels: string[];
  /** Whether it takes the unlabelled outputs of the filter before it. */
  chained: boolean;
}

class Scanner {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  get rest(): string {
    return this.#text.slice(this.#at);
  }

  get done(): boolean {
    return this.#at >= this.#text.length;
  }

  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text);
    this.#at += found?.[0].length ?? 0;
    return found;
  }

  /** Reads up to one of `stops`, and removes one level of quotes and backslashes. Bare space at the ends is dropped. */
  token(stops: string): string {
    this.match(/\s*/y);
    let [token, kept] = ['', 0];
    while (!this.done && !stops.includes(this.#text[this.#at])) {
      const literal = this.match(/\\(.)|'([^']*)'?/sy);
      const piece = literal ? (literal[1] ?? literal[2]) : this.#text[this.#at++];
      token += piece;
      if (literal || piece.trim() !== '') kept = token.length;
    }
    return token.slice(0, kept);
  }

  labels(): string[] {
    const labels: string[] = [];
    while (this.match(/\s*\[/y)) {
      const label = this.token(']');
      if (label === '' || !this.match(/\]\s*/y)) {
        throw invalidArgument(`filters: a label in ${describe(this.#text)} is empty or lacks its ']'.`);
      }
      labels.push(label);
    }
    return labels;
  }
}

function splitArguments(text: string): FilterCall['args'] {
  const scanner = new Scanner(text);
  const args: FilterCall['args'] = [];
  while (!scanner.done) {
    args.push([scanner.match(/\s*([\w\-/.]+)\s*=/y)?.[1], scanner.token(':')]);
    scanner.match(/:/y);
  }
  return args;
}

/** Yields the filters one by one, so that a reader can stop at its limit. */
export function* splitGraph(text: string): Generator<FilterCall> {
  const scanner = new Scanner(text);
  // This sets how video is scaled.
  scanner.match(/\s*sws_flags=[^;]*;/y);
  let separator: string | undefined = ';';
  while (separator) {
    const inputLabels = scanner.labels();
    const [name, id] = scanner.token('=,;[').split('@');
    if (name === '') throw invalidArgument(`filters: a filter's name is missing in ${describe(text)}.`);
    const args = splitArguments(scanner.match(/=/y) ? scanner.token('[],;') : '');
    yield { name, id, args, inputLabels, outputLabels: scanner.labels(), chained: separator === ',' };
    separator = scanner.match(/[,;]/y)?.[0];
    if (separator) scanner.match(/\s*/y);
    if (scanner.done) return;
  }
  throw invalidArgument(`filters: expected ',' or ';' before ${describe(scanner.rest)}.`);
}
