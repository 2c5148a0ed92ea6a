import type { Disclosures } from '../engine/catalogue.ts';

/** What `--redact` shows. A field that is not here is hidden, with all that lies below it. */
export const DISCLOSURES: Disclosures = {
  free: {
    '': 'magic version messageType size opaque opcode flags status',
    component: 'size tag',
    meta: `
      fieldCount descriptor fieldSize dataLength ttl version creationTime expirationTime requestId lastModification
      originatorRequestId handlingTime udfName`,
    'meta.source': 'nameLength port address appName',
    payload: 'namespaceLength keyLength length namespace type compressionLength keyVersion',
  },
  groups: 'meta meta.source payload component',
  keys: 'payload.key',
};
