import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { causeOf } from '../../capture/capture-error.ts';
import type { UpstreamTls } from '../../capture/sockets/dial.ts';
import type { ServerSettings } from '../../live/dialogue.ts';
import { parseEndpoint } from '../../live/endpoints.ts';
import type { PipelineSettings } from '../../records/streams/shared-state.ts';
import { parseMillis } from '../../records/text/parse-quantities.ts';
import { readText } from '../inputs/text-file.ts';
import { UsageError } from '../usage-error.ts';
import type { ProbeArguments, UpstreamTlsArguments } from './groups.ts';

/** `options` names the two for messages. */
export function readKeyPair(
  options: string,
  certPath?: string,
  keyPath?: string,
): { cert: string; key: string } | undefined {
  if (certPath === undefined && keyPath === undefined) return undefined;
  if (certPath === undefined || keyPath === undefined) throw new UsageError(`${options} must be given together`);
  const pair = { cert: readCertificates(certPath), key: readText(keyPath) };
  if (!pair.key.includes('PRIVATE KEY-----')) throw new UsageError(`${keyPath} holds no PEM private key`);
  if (pair.key.includes('ENCRYPTED'))
    throw new UsageError(`${keyPath} has a passphrase; remove it with "openssl pkey"`);
  try {
    createSecureContext(pair);
  } catch (error) {
    throw new UsageError(`cannot use ${certPath} with ${keyPath}: ${causeOf(error)}`);
  }
  return pair;
}

function readCertificates(path: string): string {
  const text = readText(path);
  try {
    new X509Certificate(text);
  } catch {
    throw new UsageError(`${path} holds no PEM certificate`);
  }
  return text;
}

/** Any of the options turns TLS on. */
export function readUpstreamTls(args: UpstreamTlsArguments): UpstreamTls | undefined {
  const { 'upstream-ca': ca, 'upstream-name': name, 'upstream-insecure': insecure } = args;
  const identity = readKeyPair('--upstream-cert and --upstream-key', args['upstream-cert'], args['upstream-key']);
  if (!(args['upstream-tls'] || ca !== undefined || name !== undefined || insecure || identity)) return undefined;
  return { ca: ca === undefined ? undefined : readCertificates(ca), name, insecure, ...identity };
}

export function readServer(
  command: string,
  args: ProbeArguments & UpstreamTlsArguments & { readonly address: string },
  analysis: PipelineSettings,
): ServerSettings {
  const { env } = process;
  return {
    server: parseEndpoint(command, args.address),
    tls: readUpstreamTls(args),
    timeoutMs: parseMillis('--timeout', args.timeout ?? '3s'),
    analysis,
    login: {
      cluster: args.cluster ?? (env.GRIDTAP_CLUSTER || undefined),
      user: args.user ?? (env.GRIDTAP_USER || undefined),
      password: args.password ?? (env.GRIDTAP_PASSWORD || undefined),
      apiKey: args['api-key'] ?? (env.GRIDTAP_API_KEY || undefined),
    },
  };
}
