const LINE = /^\s*([A-Z_0-9]+)\s+([0-9a-f]{64})\s+((?:[0-9a-f]{2}){32,64})\s*$/i;

/** TLS secrets in the NSS key log format, by label and by the client's random. */
export class KeyLog {
  private readonly secrets = new Map<string, Buffer>();

  /** `readMore` gives the log's text again if it has changed, as it does while a client runs. */
  constructor(private readonly readMore?: () => string | undefined) {}

  /** Whether decrypting is wanted at all. */
  get inUse(): boolean {
    return this.secrets.size > 0 || this.readMore !== undefined;
  }

  /** Returns how many secrets the text held. */
  add(text: string): number {
    let count = 0;
    for (const line of text.split(/[\r\n]+/)) {
      const [, label, random, secret] = LINE.exec(line) ?? [];
      if (!secret) continue;
      this.secrets.set(`${label} ${random}`.toUpperCase(), Buffer.from(secret, 'hex'));
      count++;
    }
    return count;
  }

  find(label: string, clientRandom: Buffer): Buffer | undefined {
    const key = `${label} ${clientRandom.toString('hex')}`.toUpperCase();
    if (!this.secrets.has(key)) this.add(this.readMore?.() ?? '');
    return this.secrets.get(key);
  }
}
