import type { Instruction, InstructionSet } from "../instruction-set.js";
import { encode } from "./encoder.js";
import { FactReader, TemplateBuilder } from "./template-builder.js";
import type { Template } from "./template.js";

/** Bounds the host's memory: past this many, they are made afresh. */
const MAX_TEMPLATES = 50_000;

/** Where the templates of one shape part, because lifting the instruction looked at a fact. */
interface Choice {
  readonly question: number;
  readonly byAnswer: Map<number, Choice | Template>;
}

/** The templates of an instruction set. They hold nothing of any guest, so all its CPUs share them. */
export class Templates {
  private static readonly shared = new WeakMap<InstructionSet, Templates>();
  private readonly byKey = new Map<number, Choice | Template>();
  private count = 0;

  private constructor(private readonly isa: InstructionSet) {}

  static of(isa: InstructionSet): Templates {
    const templates = Templates.shared.get(isa) ?? new Templates(isa);
    Templates.shared.set(isa, templates);
    return templates;
  }

  find(key: number, facts: Int32Array): Template | undefined {
    let found = this.byKey.get(key);
    while (found?.question !== undefined) found = found.byAnswer.get(facts[found.question]);
    return found;
  }

  /** Makes the template that `find` lacked. */
  add(key: number, facts: Int32Array, instruction: Instruction): Template {
    if (++this.count % MAX_TEMPLATES === 0) this.byKey.clear();
    const reader = new FactReader(facts, this.isa.propagatedSlot);
    const builder = new TemplateBuilder(this.isa.wordBytes, reader);
    builder.add(instruction, 0n, false);
    const template = encode(builder, instruction.length);
    let table = this.byKey;
    // The same answers lead a lift to the same next question, so the choices on the way are these.
    for (const question of reader.questions) {
      const choice = (table.get(key) ?? { question, byAnswer: new Map() }) as Choice;
      table.set(key, choice);
      table = choice.byAnswer;
      key = facts[question];
    }
    table.set(key, template);
    return template;
  }
}
