import { printable } from '../../records/text/terminal-text.ts';

/** Markup that `html` made, and therefore need not escape. */
export class Markup {
  constructor(readonly source: string) {}
}

type Content = Markup | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === 'object') return content.map(render).join('');
  if (content === false || content === undefined) return '';
  return printable(`${content}`).replace(/[&<>"']/g, (special) => `&#${special.charCodeAt(0)};`);
}

/** A template in which whatever is put in stays text. */
export function html(parts: TemplateStringsArray, ...contents: readonly Content[]): Markup {
  return new Markup(parts.map((part, index) => part + render(contents[index])).join(''));
}
