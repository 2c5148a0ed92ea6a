/** An expression or a field name is wrong. The message is for the user. */
export class FilterError extends Error {
  constructor(
    text: string,
    /** The characters concerned, from 0. */
    readonly position: number,
    readonly length = 1,
  ) {
    super(text);
  }
}
