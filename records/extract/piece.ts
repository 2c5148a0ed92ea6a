/** A node in the graph of what an extract must keep: a message, a run of packets or a table entry. Unreachable ones are freed. */
export class Piece {
  private isKept = false;
  private needed: (Piece | (() => void))[] = [];

  /** When this is kept, or now if it has been, `other` is kept or called. */
  needs(other: Piece | (() => void) | undefined): void {
    if (!other) return;
    if (!this.isKept) this.needed.push(other);
    else if (other instanceof Piece) other.keep();
    else other();
  }

  /** Calls what it needs so far, and may be asked again. */
  visit(): void {
    const reached = new Set<Piece>([this]);
    for (const { needed } of reached)
      for (const other of needed) {
        if (other instanceof Piece) reached.add(other);
        else other();
      }
  }

  keep(): void {
    const waiting: Piece['needed'] = [this];
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      if (!(next instanceof Piece)) next();
      else {
        next.isKept = true;
        for (const other of next.needed.splice(0)) waiting.push(other);
      }
    }
  }
}
