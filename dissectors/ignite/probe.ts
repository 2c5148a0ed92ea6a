import type { Probe, ProbeFact } from '../engine/probe.ts';
import { asText } from '../engine/value.ts';
import { NO_VERSION } from './handshake.ts';
import { NEWEST } from './session.ts';
import { handshake } from './write.ts';

const MINORS = Array.from({ length: NEWEST + 1 }, (_, index) => NEWEST - index);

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
