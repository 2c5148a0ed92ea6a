import { problemOf } from '../../dissectors/engine/catalogue.ts';
import type { Diagnostic, Software } from '../../dissectors/engine/message.ts';
import { allOf, clientFilter, equals } from '../../records/filter/compose.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

export interface ClientMistake {
  readonly code: 'client-mistake';
  /** The code of the diagnostic. */
  readonly diagnostic: string;
  readonly software: Software | undefined;
}

interface Mistakes {
  readonly requests: Evidence;
  figures?: ClientMistake;
}

/** One of each code. Bytes that were not understood are only a symptom where a mistake is named. */
function mistakesAmong(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const all = diagnostics.filter(
    (it, index) => problemOf(it)?.isMistake && diagnostics.findIndex(({ code }) => code === it.code) === index,
  );
  const slips = all.filter((it) => problemOf(it)?.explainsFaults);
  if (slips.length > 0) return slips;
  const isBroken = diagnostics.some(({ category }) => category === 'malformed');
  return isBroken ? all.filter(({ fix }) => fix !== undefined) : all;
}

export function clientMistake(traffic: TrafficState): Rule<ClientMistake> {
  const groups = traffic.groups((): Mistakes => ({ requests: new Evidence() }));
  return {
    codes: ['client-mistake'],
    explainsAtClient: ['misses', 'errors', 'malformed', 'missing-schema', 'unanswered', 'closed-without-answer'],
    explainsAtTarget: ['key-mismatch'],
    diagnostics(record, log) {
      if (record.kind !== 'request') return;
      const { clientHost, service } = record.connection;
      const { software } = log;
      for (const { code, text } of mistakesAmong(record.diagnostics)) {
        const group = groups.of(`${clientHost} ${service} ${software?.name} ${software?.version} ${code}`);
        group.figures ??= { code: 'client-mistake', diagnostic: code, software };
        group.requests.add(record, () => text);
      }
    },
    conclude: () =>
      groups
        .by(({ requests }) => requests.count)
        .flatMap(([{ requests, figures }]) => {
          if (!figures) return [];
          const { sender } = requests;
          const filter = allOf(clientFilter(sender), 'kind == request', equals('diagnostics.code', figures.diagnostic));
          return episodeOf(requests, 'warning', sender, figures, filter);
        }),
  };
}
