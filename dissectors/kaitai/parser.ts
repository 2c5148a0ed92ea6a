import runtime from 'kaitai-struct/KaitaiStream.js';
import { SettingError } from '../engine/settings.ts';
import { type Attribute, type CompiledSpec, type TypeSpec, upperCamel } from './ksy.ts';

/** The package's types say that the class is its `default` member, but it is the module itself. */
const KaitaiStream = runtime as unknown as typeof runtime.default;
type KaitaiStream = InstanceType<typeof KaitaiStream>;

/** Where generated code found an attribute. `end` is missing if it failed there. */
export interface Span {
  readonly start?: number;
  readonly end?: number;
  readonly ioOffset?: number;
  readonly enumName?: string;
  readonly arr?: readonly Span[];
}

/** An object of generated code. */
export interface Struct {
  readonly _io: KaitaiStream;
  readonly _debug: Readonly<Record<string, Span | undefined>>;
  readonly [attribute: string]: unknown;
  _read(): void;
}

type StructClass = (new (io: KaitaiStream) => Struct) & Readonly<Record<string, unknown>>;

export interface StructType {
  readonly name: string;
  readonly spec: TypeSpec;
  readonly make: StructClass;
  /** The type that it is declared in. */
  readonly outer: StructType | undefined;
}

export interface Parsed {
  /** As far as it got. */
  readonly struct: Struct;
  /** Bytes taken from the stream. */
  readonly size: number;
  readonly failure: string | undefined;
  /** If it failed for want of bytes: how many it needs at least. */
  readonly needs: number | undefined;
}

export function isStruct(value: unknown): value is Struct {
  return typeof value === 'object' && value !== null && '_debug' in value;
}

/** Notes what a read at its end asked for. The end of an inner, sized stream is a fault of the message instead. */
class MessageStream extends KaitaiStream {
  needs: number | undefined;

  override ensureBytesLeft(length: number): void {
    if (this.pos + length > this.size) this.needs = this.pos + length;
    super.ensureBytesLeft(length);
  }

  override readBytesTerm(terminator: number, include: boolean, consume: boolean, eosError: boolean): Uint8Array {
    this.needs = this.size + 1;
    const bytes = super.readBytesTerm(terminator, include, consume, eosError);
    this.needs = undefined;
    return bytes;
  }
}

/** Runs the code that the Kaitai compiler generated. */
export class SpecParser {
  readonly root: StructType;
  private readonly roots: StructType[];
  private readonly types = new Map<unknown, StructType>();

  /** Throws a SettingError. */
  constructor({ descriptions, modules }: CompiledSpec) {
    const loaded = new Map<string, Record<string, unknown>>();
    const load = (name: string): unknown => {
      if (name === 'kaitai-struct/KaitaiStream') return KaitaiStream;
      const source = modules[`${name.replace(/^\.\//, '')}.js`];
      if (source === undefined)
        throw new SettingError(`it needs the code of "${name}"; opaque types and custom processors are not supported`);
      const known = loaded.get(source);
      if (known) return known;
      const exports = {};
      loaded.set(source, exports);
      new Function('exports', 'require', source)(exports, load);
      return exports;
    };
    this.roots = descriptions.map((spec) => {
      const name = spec.meta?.id ?? '';
      return this.register(
        name,
        spec,
        (load(upperCamel(name)) as Record<string, StructClass>)[upperCamel(name)] as StructClass,
      );
    });
    this.root = this.roots[0] as StructType;
  }

  typeOf(struct: Struct): StructType | undefined {
    return this.types.get(struct.constructor);
  }

  /** A user type by its name, as it is written inside `scope`. */
  findType(name: string, scope: StructType | undefined = this.root): StructType | undefined {
    const [first = '', ...rest] = name.replace(/\(.*/s, '').trim().split('::');
    const inner = (outer: StructType | undefined, id: string): StructType | undefined =>
      this.types.get(outer?.make[upperCamel(id)]);
    let found: StructType | undefined;
    for (let outer: StructType | undefined = scope; outer && !found; outer = outer.outer) found = inner(outer, first);
    return rest.reduce(inner, found ?? this.roots.find((root) => root.name === first));
  }

  /** The user types that an attribute of `scope` can have. */
  typesOf({ type }: Attribute, scope: StructType): StructType[] {
    const names = typeof type === 'object' ? Object.values(type.cases) : [type ?? ''];
    return [...new Set(names.flatMap((name) => this.findType(name, scope) ?? []))];
  }

  /** The names in the enum of an attribute of `scope`. */
  constantsOf(attribute: Attribute, scope: StructType): string[] {
    const steps = attribute.enum?.split('::') ?? [];
    const id = steps.pop() ?? '';
    let owner = steps.length > 0 ? this.findType(steps.join('::'), scope) : scope;
    while (owner && !owner.spec.enums?.[id]) owner = owner.outer;
    return Object.values(owner?.spec.enums?.[id] ?? {}).map((it) => `${(it as { id?: unknown } | null)?.id ?? it}`);
  }

  /** The name of the constant that a number stands for. `enumName` is as generated code writes it. */
  constantOf(enumName: string, value: number): string | undefined {
    const [root, ...path] = enumName.replace(/^\w+_\./, '').split('.');
    let found: unknown = this.roots.find(({ name }) => upperCamel(name) === root)?.make;
    for (const step of [...path, value]) found = (found as Record<string | number, unknown> | undefined)?.[step];
    return typeof found === 'string' ? found.toLowerCase() : undefined;
  }

  parse({ make }: StructType, bytes: Uint8Array): Parsed {
    const io = new MessageStream(new DataView(bytes.buffer, bytes.byteOffset, bytes.length) as unknown as ArrayBuffer);
    const struct = new make(io);
    try {
      struct._read();
      return { struct, size: io.pos, failure: undefined, needs: undefined };
    } catch (error) {
      return { struct, size: io.pos, failure: error instanceof Error ? error.message : `${error}`, needs: io.needs };
    }
  }

  private register(name: string, spec: TypeSpec, make: StructClass, outer?: StructType): StructType {
    const type = { name, spec, make, outer };
    this.types.set(make, type);
    for (const [id, inner] of Object.entries(spec.types ?? {}))
      this.register(id, inner, make[upperCamel(id)] as StructClass, type);
    return type;
  }
}
