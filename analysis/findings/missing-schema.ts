import { problemOf } from '../../dissectors/engine/catalogue.ts';
import type { Dissector } from '../../dissectors/engine/protocol.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

const MOST_REMEMBERED = 1000;

/** The messages that lacked the same names. The schema may yet pass, so they are judged only for the report. */
interface Lack {
  readonly names: readonly string[];
  readonly dissector: Dissector;
  readonly evidence: Evidence;
}

export function missingSchema(): Rule {
  const lacks = new Map<string, Lack>();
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
      const identity = `${protocol} ${missingNames}`;
      if (!lacks.has(identity) && lacks.size < MOST_REMEMBERED)
        lacks.set(identity, { names: missingNames, dissector: encoded.decoder.dissector, evidence: new Evidence() });
      lacks.get(identity)?.evidence.add(record);
    },
    conclude() {
      const lasting = [...lacks.values()].filter(
        ({ names, dissector }) => !names.every((name) => dissector.knows?.(name)),
      );
      const messages = Evidence.of(lasting.map(({ evidence }) => evidence));
      return messages.conclude(
        'info',
        `Objects in ${messages.counted('message')} of ${messages.client} have no field names, because their schema never passed`,
        "Capture from the client's start, when it exchanges schemas. For Ignite, --names FILE can supply names.",
        `diagnostics.code matches "no-(metadata|schema)"`,
      );
    },
  };
}
