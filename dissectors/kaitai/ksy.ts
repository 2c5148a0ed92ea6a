/** The parts of a Kaitai Struct description that we read ourselves. The compiler has checked their form. */

export interface Attribute {
  readonly id?: string;
  readonly type?: string | { readonly cases: Readonly<Record<string, string>> };
  readonly doc?: string;
  readonly size?: unknown;
  readonly repeat?: string;
  readonly enum?: string;
  readonly 'size-eos'?: boolean;
}

export interface TypeSpec {
  readonly meta?: { readonly id?: string; readonly '-gridtap'?: unknown };
  readonly '-gridtap'?: unknown;
  readonly params?: readonly unknown[];
  readonly seq?: readonly Attribute[];
  readonly instances?: Readonly<Record<string, Attribute>>;
  readonly enums?: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  readonly types?: Readonly<Record<string, TypeSpec>>;
}

/** A description, and those that it imports, with the JavaScript that the compiler made of them in debug mode. */
export interface CompiledSpec {
  readonly descriptions: readonly [main: TypeSpec, ...imported: TypeSpec[]];
  /** By file name. */
  readonly modules: Readonly<Record<string, string>>;
}

export function upperCamel(id: string): string {
  return id.replace(/(?:^|_+)(.?)/g, (_, first: string) => first.toUpperCase());
}

/** The name of an attribute in generated code. */
export function lowerCamel(id: string): string {
  return id.startsWith('_') ? `_${lowerCamel(id.slice(1))}` : id.charAt(0) + upperCamel(id).slice(1);
}

export function attributesOf({
  seq = [],
  instances = {},
}: TypeSpec): { id: string; attribute: Attribute; isInstance: boolean }[] {
  return [
    ...seq.map((attribute, index) => ({ id: attribute.id ?? `_unnamed${index}`, attribute, isInstance: false })),
    ...Object.entries(instances).map(([id, attribute]) => ({ id, attribute, isInstance: true })),
  ];
}
