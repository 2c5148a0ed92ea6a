import type { Evidence } from '../../../analysis/findings/support/evidence.ts';
import type { WrongPartition } from '../../../analysis/findings/wrong-partition.ts';
import type { WrongServer } from '../../../analysis/findings/wrong-server.ts';
import type { Software } from '../../../dissectors/engine/message.ts';
import { counted } from '../../../records/text/quantities.ts';
import { casesOf, clientsOf, listedNames, softwareOf } from './phrases.ts';
import type { Wording } from './wording.ts';

function senderOf(evidence: Evidence, software: Software | undefined): string {
  const library = softwareOf(software);
  return library ? `${clientsOf(evidence)}, which logged in as ${library},` : clientsOf(evidence);
}

const targetsOf = ({ targets }: Evidence): string => (targets.size > 0 ? ` for ${listedNames(targets)}` : '');

const because = (slip: string | undefined): string => (slip ? `; all are explained if ${slip}` : '');

export const wrongPartition: Wording<WrongPartition> = {
  codes: ['wrong-partition'],
  words: ({ figures: { software, slip }, evidence }) => ({
    text: `${senderOf(evidence, software)} sent ${casesOf(evidence, 'request')}${targetsOf(evidence)} with a partition id that is not that of the key or name${because(slip)}`,
    next: "A member looks only in the partition that a request names, so other clients miss what this one writes, and the reverse. Correct the client's hashing: each diagnostic has the right id.",
  }),
};

export const wrongServer: Wording<WrongServer> = {
  codes: ['wrong-server'],
  words({ figures: { software, checked, kinds, slip, routes, isClientAssumed }, evidence }) {
    const share = `${Math.round((100 * evidence.count) / checked)}%`;
    const which = kinds.length > 0 ? ` with ${kinds.join(' or ')}` : '';
    const assumed = isClientAssumed ? " Connections that one host opened together were taken for one client's." : '';
    const advice = routes
      ? 'The client had the partition table and a connection to the owner, so check how it hashes keys and reads the table.'
      : 'The client does not route these by key. Let it connect to every server, with smart routing or partition awareness on.';
    return {
      text: `${senderOf(evidence, software)} sent ${evidence.count} of ${counted(checked, 'checked request')}${which} (${share})${targetsOf(evidence)} to a server that does not own the key${because(slip)}`,
      next: `The server passes each one on, which costs a hop. ${advice}${assumed}`,
    };
  },
};
