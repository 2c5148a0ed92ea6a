/** Self-signed certificates made for each run, so that the repository holds no key. */
import { generateKeyPairSync, sign } from 'node:crypto';
import { be16, bytes, hex } from './bytes.ts';

function der(tag, ...parts) {
  const { length } = bytes(parts);
  return bytes(tag, length < 128 ? length : length < 256 ? [0x81, length] : [0x82, be16(length)], parts);
}

const sequence = (...parts) => der(0x30, parts);
const oid = (digits) => der(6, hex(digits));
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));

function identity(commonName) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const name = sequence(der(0x31, sequence(oid('550403'), der(0x0c, commonName))));
  const validity = sequence(der(0x17, '200101000000Z'), der(0x18, '99991231235959Z'));
  const hostName = sequence(oid('551d11'), der(4, sequence(der(0x82, commonName))));
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const signed = sequence(
    der(0xa0, der(2, 2)),
    der(2, 1),
    ECDSA_WITH_SHA256,
    name,
    validity,
    name,
    spki,
    der(0xa3, sequence(hostName)),
  );
  const certificate = sequence(signed, ECDSA_WITH_SHA256, der(3, 0, sign('sha256', signed, privateKey)));
  return {
    cert: `-----BEGIN CERTIFICATE-----\n${certificate.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`,
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
}

export const SERVER_IDENTITY = identity('server.test');
export const CLIENT_IDENTITY = identity('client.test');
