// ffmpeg's numbers and arithmetic, as ffmpeg-utils(1) describes them. Text becomes closures, never JavaScript source.
import { invalidArgument } from '../../core/errors.js';
import { checkLimit, DEFAULT_LIMITS, type Limits } from '../../core/limits.js';
import { describe } from '../../core/validate.js';
import { CONSTANTS, FUNCTIONS, SI_EXPONENTS } from './expression-names.js';

export type Variables = Readonly<Record<string, number>>;

/** A parsed expression. A variable that is left out is NaN. */
export type Expression = (variables: Variables) => number;

const NUMBER = /(0x[\da-f]+|[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)/iy;
const SUFFIX = /dB|([yzafpnumcdhkKMGTPEZY]i?)?B?/y;
const NAME = /[a-z_]\w*/iy;
const REGISTERS = 10;

type Operators = Readonly<Record<string, (left: number, right: number) => number>>;
const SEQUENCE: Operators = { ';': (_, right) => right };
const SUM: Operators = { '+': (left, right) => left + right, '-': (left, right) => left - right };
const PRODUCT: Operators = { '*': (left, right) => left * right, '/': (left, right) => left / right };
const POWER: Operators = { '^': (left, right) => left ** right };

function scaled(value: number, suffix: string): number {
  if (suffix === 'dB') return 10 ** (value / 20);
  const exponent = SI_EXPONENTS[suffix[0]] ?? 0;
  const multiple = suffix.includes('i') ? value * 2 ** (exponent / 0.3) : value * 10 ** exponent;
  return suffix.endsWith('B') ? multiple * 8 : multiple;
}

class Parser {
  readonly #text: string;
  readonly #variables: readonly string[];
  readonly #limits: Limits;
  readonly #registers = new Float64Array(REGISTERS);
  #at = 0;
  #depth = 0;

  constructor(text: string, variables: readonly string[], limits: Limits) {
    this.#text = text.replace(/\s+/g, '');
    this.#variables = variables;
    this.#limits = limits;
  }

  whole(): Expression {
    const expression = this.#sequence();
    if (this.#at < this.#text.length) this.#unexpected();
    return expression;
  }

  #fail(cause: string): never {
    throw invalidArgument(`${describe(this.#text)} is not a valid expression: ${cause}.`);
  }

  #unexpected(): never {
    const rest = this.#text.slice(this.#at);
    this.#fail(rest === '' ? 'it ends too soon' : `${describe(rest)} is out of place`);
  }

  #take(character: string): boolean {
    const found = this.#text[this.#at] === character;
    if (found) this.#at++;
    return found;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  /** A loop and not a tree, so that a long sum takes no stack. */
  #leftToRight(operators: Operators, operand: () => Expression): Expression {
    const first = operand();
    const steps: { apply: Operators[string]; right: Expression }[] = [];
    while (Object.hasOwn(operators, this.#text[this.#at])) {
      steps.push({ apply: operators[this.#text[this.#at++]], right: operand() });
    }
    if (steps.length === 0) return first;
    return (variables) => steps.reduce((left, { apply, right }) => apply(left, right(variables)), first(variables));
  }

  #sequence(): Expression {
    checkLimit(this.#limits, 'nesting', this.#depth++, 'the depth of brackets in an expression');
    const power = (): Expression => this.#leftToRight(POWER, () => this.#signed(() => this.#primary()));
    const product = (): Expression => this.#leftToRight(PRODUCT, () => this.#signed(power));
    const sequence = this.#leftToRight(SEQUENCE, () => this.#leftToRight(SUM, product));
    this.#depth--;
    return sequence;
  }

  /** The sign of a level belongs to its number: -6dB is a half, not minus two. */
  #signed(operand: () => Expression): Expression {
    const start = this.#at;
    const isLevel = this.#match(NUMBER) !== undefined && this.#match(SUFFIX) === 'dB';
    this.#at = start;
    if (isLevel || this.#take('+') || !this.#take('-')) return operand();
    const positive = operand();
    return (variables) => -positive(variables);
  }

  #primary(): Expression {
    const digits = this.#match(NUMBER);
    if (digits !== undefined) {
      const value = scaled(Number(digits), this.#match(SUFFIX) ?? '');
      return () => value;
    }
    const name = this.#match(NAME);
    if (!this.#take('(')) return name === undefined ? this.#unexpected() : this.#named(name);
    const operands = [this.#sequence()];
    while (name !== undefined && this.#take(',')) operands.push(this.#sequence());
    if (!this.#take(')')) this.#unexpected();
    return name === undefined ? operands[0] : this.#call(name, operands);
  }

  #named(name: string): Expression {
    if (this.#variables.includes(name)) return (variables) => variables[name] ?? NaN;
    if (!Object.hasOwn(CONSTANTS, name)) this.#fail(`${describe(name)} is not a known name`);
    return () => CONSTANTS[name];
  }

  #call(name: string, operands: Expression[]): Expression {
    const [first, second, third = () => 0] = operands;
    const takes = (fewest: number, most = fewest): void => {
      if (operands.length < fewest || operands.length > most) this.#fail(`${name}() has the wrong number of arguments`);
    };
    const register = (variables: Variables): number =>
      Math.min(REGISTERS - 1, Math.max(0, Math.trunc(first(variables)) || 0));
    if (name === 'if' || name === 'ifnot') {
      takes(2, 3);
      return (variables) => ((first(variables) !== 0) === (name === 'if') ? second : third)(variables);
    }
    if (name === 'ld') {
      takes(1);
      return (variables) => this.#registers[register(variables)];
    }
    if (name === 'st') {
      takes(2);
      return (variables) => {
        const index = register(variables);
        this.#registers[index] = second(variables);
        return this.#registers[index];
      };
    }
    if (!Object.hasOwn(FUNCTIONS, name)) this.#fail(`${describe(name)} is not a supported function`);
    const apply = FUNCTIONS[name];
    takes(apply.length);
    return (variables) => apply(...operands.map((operand) => operand(variables)));
  }
}

/** Parses arithmetic that may use the named `variables`. */
export const parseExpression = (
  text: string,
  variables: readonly string[] = [],
  limits: Limits = DEFAULT_LIMITS,
): Expression => new Parser(text, variables, limits).whole();

/** A number as ffmpeg's options take it: `0.5`, `48k`, `1Mi`, `-6dB` (a ratio of amplitudes) or `44100*2/3`. */
export const parseNumber = (text: string, limits?: Limits): number => parseExpression(text, [], limits)({});
