import { SettingError } from '../../dissectors/engine/settings.ts';
import { printable, spaces, widthOf } from '../text/terminal-text.ts';
import { compileFilter, type Filter } from './filter.ts';
import { FilterError } from './filter-error.ts';
import type { Vocabulary } from './vocabulary.ts';

/** Throws a SettingError that points at the mistake. */
export function checkedFilter(expression: string, vocabulary: Vocabulary): Filter {
  try {
    return compileFilter(expression, vocabulary);
  } catch (error) {
    if (!(error instanceof FilterError)) throw error;
    const { message, position, length } = error;
    const marks = spaces(widthOf(printable(expression.slice(0, position)))) + '^'.repeat(length);
    throw new SettingError(
      `bad filter at position ${position + 1}: ${message}\n  ${printable(expression)}\n  ${marks}`,
    );
  }
}
