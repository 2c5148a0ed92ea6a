import { problemOf } from '../../dissectors/engine/catalogue.ts';
import type { Dissector } from '../../dissectors/engine/protocol.ts';
import { episodeOf } from '../episode.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';
import type { TrafficState } from './support/traffic-state.ts';

/** The messages that lacked the same names. The schema may yet pass, so they are judged only for the report. */
interface Lack {
  names: readonly string[];
  dissector?: Dissector;
  readonly evidence: Evidence;
}

export function missingSchema(traffic: TrafficState): Rule {
  const lacks = traffic.groups((): Lack => ({ names: [], evidence: new Evidence() }));
  return {
    codes: ['missing-schema'],
    diagnostics(record) {
      const {
        protocol,
        diagnostics,
        message: { missingNames },
        encoded,
      } = record;
      if (!missingNames || !encoded || !diagnostics.some((it) => problemOf(it)?.lacksSchema)) return;
      const lack = lacks.of(`${protocol} ${missingNames}`);
      lack.names = missingNames;
      lack.dissector = encoded.decoder.dissector;
      lack.evidence.add(record);
    },
    conclude() {
      const lasting = lacks.all.filter(([{ names, dissector }]) => !names.every((name) => dissector?.knows?.(name)));
      const messages = Evidence.of(lasting.map(([{ evidence }]) => evidence));
      return episodeOf(
        messages,
        'info',
        {},
        { code: 'missing-schema' },
        `diagnostics.code matches "no-(metadata|schema)"`,
      );
    },
  };
}
