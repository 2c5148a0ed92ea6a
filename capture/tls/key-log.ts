const LINE = /^\s*([A-Z_0-9]+)\s+([0-9a-f]{64})\s+((?:[0-9a-f]{2}){32,64})\s*$/i;

export interface WantedSecret {
  readonly label: string;
  /** In hex. */
  readonly clientRandom: string;
  /** A secret with fewer bytes is from a line that is only half written. */
  readonly size: number;
}

/** TLS secrets in the NSS key log format, by label and by the client's random. */
export class KeyLog {
  private readonly secrets = new Map<string, Buffer>();

  /** `readMore` gives the log's text again if it has changed, as it does while a client runs. */
  constructor(private readonly readMore?: () => string | undefined) {}

  /** Whether decrypting is wanted at all. */
  get inUse(): boolean {
    return this.secrets.size > 0 || this.mayGrow;
  }

  get mayGrow(): boolean {
    return this.readMore !== undefined;
  }

  /** Returns how many secrets the text held. */
  add(text: string): number {
    let count = 0;
    for (const line of text.split(/[\r\n]+/)) {
      const [, label, random, secret] = LINE.exec(line) ?? [];
      if (!secret) continue;
      const key = `${label} ${random}`.toUpperCase();
      const bytes = Buffer.from(secret, 'hex');
      if (bytes.length >= (this.secrets.get(key)?.length ?? 0)) this.secrets.set(key, bytes);
      count++;
    }
    return count;
  }

  refresh(): void {
    this.add(this.readMore?.() ?? '');
  }

  /** Among the secrets that have been read. */
  known({ label, clientRandom, size }: WantedSecret): Buffer | undefined {
    const secret = this.secrets.get(`${label} ${clientRandom}`.toUpperCase());
    return secret && secret.length >= size ? secret : undefined;
  }

  find(wanted: WantedSecret): Buffer | undefined {
    if (!this.known(wanted)) this.refresh();
    return this.known(wanted);
  }
}
