/** A source cannot be used. The message is for the user and names the cause. */
export class CaptureError extends Error {}

const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or directory',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EISDIR: 'it is a directory',
  ENOTDIR: 'part of the path is not a directory',
  EEXIST: 'it already exists',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file has reached its size limit',
  EMFILE: 'the limit on open files is reached (ulimit -n)',
  ENFILE: "the system's limit on open files is reached",
  EADDRINUSE: 'the port is already in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  EHOSTUNREACH: 'host unreachable',
  ENETUNREACH: 'network unreachable',
  ETIMEDOUT: 'timed out',
  ENOTFOUND: 'no such host',
  EAI_AGAIN: 'the host name cannot be resolved',
};

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** An error's cause in plain words. */
export function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // OpenSSL's errors keep the readable part apart from file names and line numbers.
  const reason = 'library' in error && 'reason' in error ? String(error.reason) : error.message;
  return SYSTEM_CAUSES[errorCode(error) ?? ''] ?? reason;
}
