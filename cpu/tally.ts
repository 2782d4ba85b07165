/** The work of some CPUs together, such as those of all the processes of a run. Each adds its own as it goes. */
export class Tally {
  instructions = 0;
  /** Those of `instructions` that the interpreter ran. Translated code counts nothing but its fuel. */
  interpreted = 0;
  blocks = 0;
  translationUnits = 0;
  translationMilliseconds = 0;
}
