/** Something that an extract may have to keep. A piece that nothing can need any more is garbage, which bounds memory. */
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
