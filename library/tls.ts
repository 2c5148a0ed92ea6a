import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { causeOf } from '../capture/capture-error.ts';
import { GridtapError, type UpstreamTlsOptions } from './api.ts';

/** Refuses a bad certificate or key now, since it would otherwise fail in a socket's callback. */
export function checkTls(option: string, { ca, cert, key }: UpstreamTlsOptions, needsPair = false): void {
  if ((needsPair || (cert ?? key) !== undefined) && !(cert && key))
    throw new GridtapError(`${option}.cert and ${option}.key must be given together`);
  try {
    if (ca !== undefined) new X509Certificate(ca);
    createSecureContext({ ca, cert, key });
  } catch (error) {
    throw new GridtapError(
      `cannot use the option "${option}", whose certificates and key are PEM text: ${causeOf(error)}`,
    );
  }
}

export function upstreamTlsOf(
  option: string,
  given: boolean | UpstreamTlsOptions | undefined,
): UpstreamTlsOptions | undefined {
  if (!given) return undefined;
  if (given === true) return {};
  checkTls(option, given);
  return given;
}
