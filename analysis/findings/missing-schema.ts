import type { Dissector } from '../../dissectors/engine/protocol.ts';
import { counted } from '../../records/text/quantities.ts';
import { Evidence } from './support/evidence.ts';
import type { Rule } from './support/rule.ts';

const NO_SCHEMA = /\.no-(?:metadata|schema)$/;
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
    code: 'missing-schema',
    diagnostics({ n, protocol, connection, diagnostics, message: { missingNames }, encoded }) {
      if (!missingNames || !encoded || !diagnostics.some(({ code }) => NO_SCHEMA.test(code))) return;
      const identity = `${protocol} ${missingNames}`;
      if (!lacks.has(identity) && lacks.size < MOST_REMEMBERED)
        lacks.set(identity, { names: missingNames, dissector: encoded.decoder.dissector, evidence: new Evidence() });
      lacks.get(identity)?.evidence.add(n, connection.conn);
    },
    conclude() {
      const lasting = [...lacks.values()].filter(
        ({ names, dissector }) => !names.every((name) => dissector.knows?.(name)),
      );
      if (lasting.length === 0) return undefined;
      const messages = lasting.reduce((sum, { evidence }) => sum + evidence.count, 0);
      return {
        severity: 'info',
        text: `Objects in ${counted(messages, 'message')} have no field names, because their schema never passed`,
        next: "Capture from the client's start, when it exchanges schemas. For Ignite, --names FILE can supply names.",
        records: lasting.flatMap(({ evidence }) => evidence.records).slice(0, 5),
        filter: `diagnostics.code matches "no-(metadata|schema)"`,
      };
    },
  };
}
