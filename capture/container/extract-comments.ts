/** The comments by which an extract explains itself, to a person and to gridtap. */

/** On the section. The reader repeats it on each packet. */
export const EXTRACT = 'gridtap extract: chosen packets of a larger capture, so TCP sequence numbers have holes';
/** On a packet after which a hole may yet be filled. */
export const OUT_OF_TURN = 'gridtap: captured while earlier bytes were outstanding';
