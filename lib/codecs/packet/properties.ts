import { invalidArgument } from '../../core/errors.js';
import { boolean, describe, listOr, mustBe, type Rule, type Rules } from '../../core/validate.js';
import type { NativeCodec } from './native.js';

/** How a property's values map to the library's integers. */
export interface ValueType<Value = unknown> {
  rule: Rule;
  toNative(value: Value): number;
  fromNative(value: number): Value;
}

/** A property of a packet class. One without `write` is a reading. */
export interface Property {
  rule?: Rule;
  read(native: NativeCodec): unknown;
  write?(native: NativeCodec, value: unknown): void;
}

export type Properties<Name extends string = string> = Readonly<Record<Name, Property>>;

/** A number, which the library counts in steps of `step`. */
export const numeric = (rule: Rule, step = 1): ValueType<number> => ({
  rule,
  toNative: (value) => Math.round(value / step),
  fromNative: (value) => value * step,
});

export const flag: ValueType<boolean> = { rule: boolean(), toNative: Number, fromNative: Boolean };

/** For a library that asks whether something is off. */
export const invertedFlag: ValueType<boolean> = {
  rule: boolean(),
  toNative: (value) => Number(!value),
  fromNative: (value) => !value,
};

/** Values that each stand for a number, and optionally a range of plain numbers beside them. */
export function named(
  choices: Record<string, number> | Map<unknown, number>,
  otherwise?: ValueType<number>,
): ValueType {
  const numbers = choices instanceof Map ? choices : new Map<unknown, number>(Object.entries(choices));
  const values = new Map([...numbers].map(([value, number]) => [number, value]));
  const expected = listOr([...(otherwise ? [otherwise.rule.expected] : []), ...[...numbers.keys()].map(describe)]);
  return {
    rule: {
      kind: 'other',
      expected,
      accepts: (value) => numbers.has(value) || otherwise?.rule.accepts(value) === true,
    },
    toNative: (value) => numbers.get(value) ?? (otherwise as ValueType).toNative(value),
    fromNative: (number) => values.get(number) ?? otherwise?.fromNative(number),
  };
}

export const reading = (id: number, type?: Pick<ValueType, 'fromNative'>): Property => ({
  read: (native) => (type ? type.fromNative(native.get(id)) : native.get(id)),
});

export const setting = (id: number, type: ValueType, readId = id): Property => ({
  ...reading(readId, type),
  rule: type.rule,
  write: (native, value) => native.set(id, type.toNative(value)),
});

/** The rules of the settings, which a constructor takes as options. */
export const rulesOf = (properties: Properties): Rules =>
  Object.fromEntries(Object.entries(properties).flatMap(([name, { rule }]) => (rule ? [[name, rule]] : [])));

/** Gives a class the accessors that it declares. */
export function defineProperties(prototype: object, properties: Properties): void {
  for (const [name, { rule, read, write }] of Object.entries(properties)) {
    Object.defineProperty(prototype, name, {
      configurable: true,
      get(this: { native: NativeCodec }): unknown {
        return read(this.native);
      },
      set(this: { native: NativeCodec }, value: unknown): void {
        const { label } = this.native;
        if (!rule || !write) throw invalidArgument(`${label}: ${name} is a reading, and cannot be set.`);
        if (!rule.accepts(value)) throw mustBe(`${label}: ${name}`, rule.expected, value);
        write(this.native, value);
      },
    });
  }
}

/** Sets the properties that `options` has, in the table's order. If one is refused, the object is closed. */
export function applySettings(target: { close(): void }, properties: Properties, options: object): void {
  try {
    for (const name in properties) {
      const value = Reflect.get(options, name);
      if (value !== undefined) Reflect.set(target, name, value);
    }
  } catch (error) {
    target.close();
    throw error;
  }
}
