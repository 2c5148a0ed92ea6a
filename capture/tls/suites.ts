export interface Suite {
  readonly cipher: 'aes-128-gcm' | 'aes-256-gcm' | 'chacha20-poly1305';
  readonly keySize: number;
  readonly hash: 'sha256' | 'sha384';
}

const AES_128: Suite = { cipher: 'aes-128-gcm', keySize: 16, hash: 'sha256' };
const AES_256: Suite = { cipher: 'aes-256-gcm', keySize: 32, hash: 'sha384' };
const CHACHA: Suite = { cipher: 'chacha20-poly1305', keySize: 32, hash: 'sha256' };

/** By IANA's cipher suite number. */
export function findSuite(code: number): Suite | undefined {
  if (code === 0x1301) return AES_128;
  if (code === 0x1302) return AES_256;
  if (code === 0x1303 || (code >= 0xcca8 && code <= 0xccae)) return CHACHA;
  // RFC 5288, 5487 and 5289 list each key exchange twice, the 128-bit suite first.
  if (code >= 0x009c && code <= 0x00ad) return code % 2 === 0 ? AES_128 : AES_256;
  if (code >= 0xc02b && code <= 0xc032) return code % 2 === 1 ? AES_128 : AES_256;
  return undefined;
}
