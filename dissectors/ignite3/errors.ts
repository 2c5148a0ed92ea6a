import { asClassName } from '../java/text.ts';
import { any, ext, int, list, type Step, str, struct } from './layout.ts';
import { updateCounts } from './sql.ts';

const traceId = ext('traceId', "The error's id in the server's log");
const errorCode = int('errorCode', [
  'Group of the error in the high 16 bits, and its number in the low',
  { hex: true },
]);
const errorClass = str('errorClass', "The exception's class");
const errorMessage = str('errorMessage', "The server's text");
const stackTrace = str('stackTrace', 'Where it was thrown, if the server is set to tell');
const detailName = str('detail.name', 'What a detail of the error is');
const detailValue = any('detail.value', 'That detail');
const details = list(
  'details',
  'Details of an error',
  struct('detail', 'A detail of an error', (r, s) =>
    (detailName(r, s) === 'sql-update-counters' ? updateCounts : detailValue)(r, s),
  ),
);

export const failure: Step = (r, s) => {
  r.message.fail('error');
  traceId(r, s);
  errorCode(r, s);
  const className = errorClass(r, s);
  r.message.fail(errorMessage(r, s) ?? className ?? 'error', asClassName(className));
  stackTrace(r, s);
  details(r, s);
};
