// ffprobe's output formats.
import { Options } from '../arguments/options.js';
import { Failure } from '../log.js';

/** A value that is not known. JSON and XML leave it out, and the others print the placeholder. */
export interface Absent {
  placeholder: string;
}

export type Value = string | number | Absent;

export interface Section {
  /** `stream`, `format`, `tags`. */
  name: string;
  fields: [name: string, value: Value][];
  /** The items of a list, or the tags and disposition of an item. */
  children: Section[];
  isList?: boolean;
}

type Writer = (sections: Section[], options: Options) => string;

const textOf = (value: Value): string => (typeof value === 'object' ? value.placeholder : String(value));
const known = ({ fields }: Section): Section['fields'] => fields.filter(([, value]) => typeof value !== 'object');
const itemsOf = (sections: Section[]): Section[] =>
  sections.flatMap((section) => (section.isList ? section.children : section));
const lines = (list: string[]): string => list.map((line) => `${line}\n`).join('');

/** An item's fields with those of its tags and disposition, each named with its prefix. */
const flattened = ({ fields, children }: Section, prefixCase: (prefix: string) => string): [string, string][] => [
  ...fields.map(([name, value]): [string, string] => [name, textOf(value)]),
  ...children.flatMap((child) =>
    child.fields.map(([name, value]): [string, string] => [
      `${prefixCase(child.name === 'tags' ? 'tag' : child.name)}:${name}`,
      textOf(value),
    ]),
  ),
];

const C_ESCAPES: Record<string, string> = { '\b': '\\b', '\f': '\\f', '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const backslashed = (text: string, special: RegExp): string =>
  text.replace(special, (char) => C_ESCAPES[char] ?? `\\${char}`);

const writeDefault: Writer = (sections, options) =>
  lines(
    itemsOf(sections).flatMap((item) => {
      // ffprobe lets a line break in a tag start a line of its own, which a reader would take for a field.
      const entries = flattened(item, (prefix) => prefix.toUpperCase()).map(([name, value]) =>
        backslashed(options.boolean('nokey') ? value : `${name}=${value}`, /[\r\n]/g),
      );
      const name = item.name.toUpperCase();
      return options.boolean('noprint_wrappers') ? entries : [`[${name}]`, ...entries, `[/${name}]`];
    }),
  );

const delimited =
  (defaults: { separator: string; nokey: boolean; escape: string }): Writer =>
  (sections, options) => {
    const separator = options.text('item_sep') ?? defaults.separator;
    if (separator.length !== 1)
      throw new Failure(`Item separator '${separator}' specified, but must contain a single character`);
    const escapes: Record<string, (text: string) => string> = {
      none: (text) => text,
      c: (text) =>
        [...text]
          .map((char) => (char === separator && char !== '\\' ? `\\${char}` : backslashed(char, /[\b\f\n\r\\]/g)))
          .join(''),
      csv: (text) => (/["\r\n]/.test(text) || text.includes(separator) ? `"${text.replaceAll('"', '""')}"` : text),
    };
    const escaped = options.choice('escape', escapes) ?? escapes[defaults.escape];
    const omitsKeys = options.boolean('nokey') ?? defaults.nokey;
    return lines(
      itemsOf(sections).map((item) => {
        const cells = flattened(item, String).map(([name, value]) =>
          omitsKeys ? escaped(value) : `${escaped(name)}=${escaped(value)}`,
        );
        return (options.boolean('print_section') === false ? '' : item.name + separator) + cells.join(separator);
      }),
    );
  };

/** Every section that can hold fields, with its path from the top. */
function* withPaths(
  sections: Section[],
  parent: string[],
  isHierarchical: boolean,
  inList = false,
): Generator<[Section, string[]]> {
  for (const [index, section] of sections.entries()) {
    const own = section.isList && !isHierarchical ? [] : inList ? [section.name, String(index)] : [section.name];
    if (!section.isList) yield [section, [...parent, ...own]];
    yield* withPaths(section.children, [...parent, ...own], isHierarchical, section.isList);
  }
}

const writeFlat: Writer = (sections, options) =>
  lines(
    [...withPaths(sections, [], options.boolean('hierarchical') ?? true)].flatMap(([{ fields }, path]) =>
      fields.map(([name, value]) => {
        const key = [...path, name.replace(/[^0-9a-z]/gi, '_')].join(options.text('sep_char') ?? '.');
        // It is made to be read by a shell.
        return `${key}=${typeof value === 'number' ? value : `"${backslashed(textOf(value), /[\n\r\\"`$]/g)}"`}`;
      }),
    ),
  );

const writeIni: Writer = (sections, options) => {
  const escaped = (text: string): string => backslashed(text, /[\b\f\n\r\t\\#=:]/g);
  const blocksOf = (section: Section): string[] =>
    [...withPaths([section], [], options.boolean('hierarchical') ?? true)].map(([{ fields }, path]) =>
      lines([`[${path.join('.')}]`, ...fields.map(([name, value]) => `${escaped(name)}=${escaped(textOf(value))}`)]),
    );
  return `# ffprobe output\n\n${sections.map((section) => blocksOf(section).join('\n')).join('\n')}`;
};

const writeJson: Writer = (sections, options) => {
  const isCompact = options.boolean('compact');
  const block = (members: string[], depth: number, [open, close]: string): string =>
    `${open}\n${members.map((member) => '    '.repeat(depth + 1) + member).join(',\n')}\n${'    '.repeat(depth)}${close}`;
  const member = (section: Section, depth: number): string =>
    `${JSON.stringify(section.name)}: ${body(section, depth)}`;
  const body = (section: Section, depth: number): string => {
    if (section.isList)
      return block(
        section.children.map((item) => body(item, depth + 1)),
        depth,
        '[]',
      );
    const members = [
      ...known(section).map(([name, value]) => `${JSON.stringify(name)}: ${JSON.stringify(value)}`),
      ...section.children.map((child) => member(child, depth + 1)),
    ];
    return isCompact ? `{ ${members.join(', ')} }` : block(members, depth, '{}');
  };
  return `${block(
    sections.map((section) => member(section, 1)),
    0,
    '{}',
  )}\n`;
};

const writeXml: Writer = (sections) => {
  // XML 1.0 has no way to write most control characters.
  const escaped = (text: string): string =>
    text.replace(/[&<>"\t\r\n]/g, (char) => `&#${char.charCodeAt(0)};`).replace(/\p{Cc}/gu, '\ufffd');
  const element = (section: Section): string[] => {
    if (section.name === 'tags')
      return section.fields.map(([key, value]) => `<tag key="${escaped(key)}" value="${escaped(textOf(value))}"/>`);
    const start = `<${section.name}${known(section)
      .map(([name, value]) => ` ${name}="${escaped(textOf(value))}"`)
      .join('')}`;
    const inner = section.children.flatMap(element).map((line) => `    ${line}`);
    return inner.length > 0 || section.isList ? [`${start}>`, ...inner, `</${section.name}>`] : [`${start}/>`];
  };
  return lines([
    '<?xml version="1.0" encoding="UTF-8"?>',
    ...element({ name: 'ffprobe', fields: [], children: sections, isList: true }),
  ]);
};

const DELIMITED_OPTIONS = { s: 'item_sep', nk: 'nokey', e: 'escape', p: 'print_section' };

/** Each with its options, by their short names. */
const WRITERS: Record<string, [Writer, Record<string, string>]> = {
  default: [writeDefault, { nk: 'nokey', nw: 'noprint_wrappers' }],
  compact: [delimited({ separator: '|', nokey: false, escape: 'c' }), DELIMITED_OPTIONS],
  csv: [delimited({ separator: ',', nokey: true, escape: 'csv' }), DELIMITED_OPTIONS],
  flat: [writeFlat, { s: 'sep_char', h: 'hierarchical' }],
  ini: [writeIni, { h: 'hierarchical' }],
  json: [writeJson, { c: 'compact' }],
  xml: [writeXml, {}],
};

/** Takes the value of `-of`, such as `csv=p=0:s=x`. */
export function openWriter(text: string): (sections: Section[]) => string {
  const [, name, rest = ''] = /^([^=]*)(?:=(.*))?$/s.exec(text) as string[];
  if (!Object.hasOwn(WRITERS, name)) throw new Failure(`Unknown output format with name '${name}'`);
  const [write, names] = WRITERS[name];
  const list = (rest.match(/(?:\\.|'[^']*'|[^:])+/gs) ?? []).map((entry) => {
    const [, key, value] = /^([^=]*)=(.*)$/s.exec(entry) ?? [];
    const option = Object.entries(names).find((spellings) => spellings.includes(key))?.[1];
    if (!option) throw new Failure(`Failed to set option '${entry}' provided to the ${name} writer`);
    return { name: option, specifier: '', value: value.replace(/\\(.)|'([^']*)'/gs, '$1$2') };
  });
  return (sections) => write(sections, new Options(list));
}
