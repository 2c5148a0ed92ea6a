/** The command cannot run as it was given. The message is for the user, and the exit status is 2. */
export class UsageError extends Error {}
