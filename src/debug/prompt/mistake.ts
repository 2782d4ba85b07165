/** A command that cannot be carried out. It has changed nothing, and the prompt goes on. */
export class Mistake extends Error {}
