export const TLS_12 = 0x0303;
export const TLS_13 = 0x0304;
const EXTENSION = { earlyData: 42, supportedVersions: 43 } as const;

export interface Hello {
  readonly random: Buffer;
  /** The version and the suite mean something only in a ServerHello. */
  readonly version: number;
  readonly suite: number;
  readonly earlyData: boolean;
}

/** Reads the body of a ClientHello or ServerHello. Undefined if it is cut short. */
export function readHello(body: Buffer, fromClient: boolean): Hello | undefined {
  try {
    let at = 35 + body.readUInt8(34);
    const suite = body.readUInt16BE(at);
    if (fromClient) at += 2 + body.readUInt16BE(at);
    at += fromClient ? 1 + body.readUInt8(at) : 3;
    let version = body.readUInt16BE(0);
    let earlyData = false;
    for (at += 2; at + 4 <= body.length; at += 4 + body.readUInt16BE(at + 2)) {
      const type = body.readUInt16BE(at);
      if (type === EXTENSION.supportedVersions && !fromClient) version = body.readUInt16BE(at + 4);
      earlyData ||= type === EXTENSION.earlyData;
    }
    return { random: Buffer.from(body.subarray(2, 34)), version, suite, earlyData };
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
