import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** tsc begins each statement, or its comment, in the first column. */
const STATEMENT = /^(?:\/\*\*(?:(?!\*\/).)*\*\/\n)?[a-z].*?\n(?=[a-z/]|(?!.))/gms;
const DECLARED = /^(?:export )?(?:declare )?(?:abstract )?(?:interface|type|class|function|const|enum) (\w+)/m;
const LINK = /^(import|export) (?:type )?\{(.*)\} from '(.*)';$/m;
const INLINE_IMPORT = /import\(["'](.*?)["']\)\.(\w+)/g;
/** Comments, strings and the names of members, which refer to nothing. */
const INERT = /\/\*.*?\*\/|'[^'\n]*'|"[^"\n]*"|\w+\??:/gs;

/** A declaration, or one name of an import or export. */
interface Statement {
  readonly name: string;
  readonly text: string;
  /** What it takes from other modules. */
  readonly imports: readonly (readonly [from: string, name: string])[];
}

function statementsOf(source: string): Statement[] {
  return (source.match(STATEMENT) ?? []).flatMap((text): Statement[] => {
    const [, keyword, list, from = ''] = LINK.exec(text) ?? [];
    if (list !== undefined)
      return list.split(',').map((item) => {
        const clause = item.trim().replace(/^type /, '');
        const [theirs = '', name = theirs] = clause.split(' as ');
        const isType = item.includes('type ') || /^\w+ type /m.test(text);
        return {
          name,
          text: `${keyword} ${isType ? 'type ' : ''}{ ${clause} } from '${from}';\n`,
          imports: [[from, theirs]],
        };
      });
    if (/^export \*/m.test(text)) throw new Error(`the library's exports must be named: ${text}`);
    const name = DECLARED.exec(text)?.[1];
    const imports = [...text.matchAll(INLINE_IMPORT)].map(([, path = '', theirs = '']) => [path, theirs] as const);
    return name ? [{ name, text, imports }] : [];
  });
}

/** Writes the declarations that the exports of `entry` need, and no others, since most need Node's types. */
export function writeDeclarations(entry: string, folder: string): void {
  const emitted = mkdtempSync(join(tmpdir(), 'gridtap-types-'));
  const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
  const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--rootDir', '.', '--outDir', emitted];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: 'inherit' });

  const modules = new Map<string, Statement[]>();
  const needed = new Set<Statement>();
  const declarationFile = (module: string): string => module.replace(/\.ts$/, '.d.ts');
  const read = (module: string): Statement[] => {
    const statements =
      modules.get(module) ?? statementsOf(readFileSync(join(emitted, declarationFile(module)), 'utf8'));
    modules.set(module, statements);
    return statements;
  };
  const need = (module: string, name: string): void => {
    for (const statement of read(module).filter((it) => it.name === name)) {
      if (needed.has(statement)) continue;
      needed.add(statement);
      for (const [from, theirs] of statement.imports) {
        if (!from.startsWith('.')) throw new Error(`the public type ${name} of ${module} needs the types of ${from}`);
        need(join(dirname(module), from), theirs);
      }
      if (LINK.test(statement.text)) continue;
      for (const word of statement.text.replace(INERT, ' ').match(/\w+/g) ?? []) need(module, word);
    }
  };
  for (const { name, text } of read(entry)) if (/^export /m.test(text)) need(entry, name);
  rmSync(emitted, { recursive: true });

  for (const [module, statements] of modules) {
    const kept = statements.filter((it) => needed.has(it)).map(({ text }) => text.replace(/\.ts(?=["'])/g, '.js'));
    mkdirSync(dirname(join(folder, module)), { recursive: true });
    writeFileSync(join(folder, declarationFile(module)), `${kept.join('')}export {};\n`);
  }
}
