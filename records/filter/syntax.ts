import { FilterError } from './filter-error.ts';
import { type Token, tokenize } from './tokens.ts';

export type Operator = '==' | '!=' | '<' | '<=' | '>' | '>=' | 'contains' | 'matches' | 'in';

export type Expression =
  | { readonly type: 'and' | 'or'; readonly operands: readonly Expression[] }
  | { readonly type: 'not'; readonly operand: Expression }
  | { readonly type: 'present'; readonly name: Token }
  | {
      readonly type: 'compare';
      readonly name: Token;
      readonly operator: Operator;
      readonly literals: readonly Token[];
    };

const SPELLINGS: Readonly<Record<Operator, readonly string[]>> = {
  '==': ['==', 'eq'],
  '!=': ['!=', 'ne'],
  '<': ['<', 'lt'],
  '<=': ['<=', 'le'],
  '>': ['>', 'gt'],
  '>=': ['>=', 'ge'],
  contains: ['contains'],
  matches: ['matches', '~'],
  in: ['in'],
};
const DEEPEST = 200;

export function parse(source: string): Expression {
  return new Parser(tokenize(source)).whole();
}

class Parser {
  private index = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  whole(): Expression {
    const expression = this.either(0);
    if (this.next.type !== 'end') this.expected('an operator such as ==, contains, && or ||');
    return expression;
  }

  private get next(): Token {
    return this.tokens[this.index] as Token;
  }

  private either(depth: number): Expression {
    const operands = [this.both(depth)];
    while (this.accept('||', 'or')) operands.push(this.both(depth));
    return { type: 'or', operands };
  }

  private both(depth: number): Expression {
    const operands = [this.term(depth)];
    while (this.accept('&&', 'and')) operands.push(this.term(depth));
    return { type: 'and', operands };
  }

  private term(depth: number): Expression {
    if (depth > DEEPEST) throw new FilterError('the expression is nested too deeply', this.next.position);
    if (this.accept('!', 'not')) return { type: 'not', operand: this.term(depth + 1) };
    if (!this.accept('(')) return this.test();
    const inner = this.either(depth + 1);
    if (!this.accept(')')) this.expected('")"');
    return inner;
  }

  private test(): Expression {
    const name = this.next;
    if (name.type !== 'word') this.expected('a field name');
    this.index++;
    const negated = this.accept('not');
    const operator = (Object.keys(SPELLINGS) as Operator[]).find((known) => this.accept(...SPELLINGS[known]));
    if (!operator) return negated ? this.expected('"in"') : { type: 'present', name };
    const test = {
      type: 'compare',
      name,
      operator,
      literals: operator === 'in' ? this.set() : [this.literal()],
    } as const;
    return negated ? { type: 'not', operand: test } : test;
  }

  private set(): Token[] {
    if (!this.accept('{')) this.expected('a set such as {a, b}');
    const literals = [this.literal()];
    while (!this.accept('}')) {
      if (this.next.type === 'end') this.expected('"}"');
      this.accept(',');
      literals.push(this.literal());
    }
    return literals;
  }

  private literal(): Token {
    const token = this.next;
    if (token.type !== 'word' && token.type !== 'string') this.expected('a value');
    this.index++;
    return token;
  }

  private accept(...spellings: readonly string[]): boolean {
    const found = this.next.type !== 'string' && spellings.includes(this.next.text.toLowerCase());
    if (found) this.index++;
    return found;
  }

  private expected(what: string): never {
    const { type, text, position, length } = this.next;
    throw new FilterError(`expected ${what}, found ${type === 'end' ? 'the end' : `"${text}"`}`, position, length);
  }
}
