import type { Login, Probe, ProbeFact } from '../engine/probe.ts';
import { asText } from '../engine/value.ts';
import { THIN_CLIENT } from './handshake.ts';
import { FEATURES, NEWEST, SINCE } from './session.ts';
import { TAG } from './values/fields.ts';

const MINORS = Array.from({ length: NEWEST + 1 }, (_, index) => NEWEST - index);
const FIRST_WITH_CREDENTIALS = 1;
/** What a server names as its version when it refuses for another reason. */
const NO_VERSION = '0.0.0';

function sized(content: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeInt32LE(content.length);
  return Buffer.concat([length, content]);
}

const tagged = (tag: number, content: Buffer): Buffer => Buffer.concat([Buffer.of(tag), sized(content)]);

function handshake(minor: number, { user, password = '' }: Login): Buffer {
  const parts: Buffer[] = [Buffer.of(1, 1, 0, minor, 0, 0, 0, THIN_CLIENT)];
  if (minor >= SINCE['1.7.0']) {
    const allFeatures = Buffer.alloc(Math.ceil(FEATURES.length / 8));
    allFeatures.writeUIntLE(2 ** FEATURES.length - 1, 0, allFeatures.length);
    const noUserAttributes = Buffer.of(TAG.null);
    parts.push(tagged(TAG.bytes, allFeatures), noUserAttributes);
  }
  if (user !== undefined && minor >= FIRST_WITH_CREDENTIALS)
    parts.push(tagged(TAG.string, Buffer.from(user)), tagged(TAG.string, Buffer.from(password)));
  return sized(Buffer.concat(parts));
}

export const probe: Probe = {
  requests: (login) => MINORS.map((minor) => handshake(minor, login)),

  describe(answers): ProbeFact[] {
    const versionsWhere = (holds: (index: number) => boolean): string =>
      MINORS.flatMap((minor, index) => (holds(index) ? [`1.${minor}.0`] : []))
        .reverse()
        .join(', ');
    const { nodeId, features } = answers.find((answer) => answer?.message.status === 'ok')?.fields ?? {};
    const refusals = new Set(answers.flatMap((answer) => answer?.message.error ?? []));
    const facts: ProbeFact[] = [
      ['accepted', versionsWhere((index) => answers[index]?.message.status === 'ok') || 'none'],
      ...[...refusals].map((error): ProbeFact => {
        const { version } = answers.find((answer) => answer?.message.error === error)?.fields ?? {};
        const preferred = version === undefined || version === NO_VERSION ? '' : ` (it prefers ${version})`;
        return [
          'refused',
          `${versionsWhere((index) => answers[index]?.message.error === error)}: ${error}${preferred}`,
        ];
      }),
      ['no answer', versionsWhere((index) => answers[index] === undefined)],
      ['node id', asText(nodeId ?? '')],
      ['features', Array.isArray(features) ? features.join(', ') : ''],
    ];
    return facts.filter(([, value]) => value !== '');
  },
};
