// The grammar of one C declaration, as a header or a manual page has it. It knows no type but by its place.

/** What a declarator makes of a type. */
export type Derivation =
  | { readonly kind: "pointer" | "array" }
  | { readonly kind: "function"; readonly parameters: readonly (Declaration | "...")[] };

export interface Declaration {
  /** Keywords such as `unsigned long`, a tag such as `struct tm`, or one typedef's name. */
  readonly base: readonly string[];
  readonly isConst: boolean;
  readonly isTypedef: boolean;
  readonly name: string | undefined;
  /** From the name outwards: `*f()` is a function, and then the pointer that it returns. */
  readonly derivations: readonly Derivation[];
}

export const LONGEST_DECLARATION = 16_384;
export const DEEPEST_BRACKETS = 32;

const BLANK = /[ \t\r\n\u00a0]+|\/\*[^]*?\*\/|\/\/.*|#.*/;
/** A function's name may have a C++ scope, a suffix of gcc's and a symbol version. */
const NAME = /[A-Za-z_$][\w$]*(?:(?:::|\.|@@?)[\w$]+)*/;
const TOKEN = new RegExp(`${BLANK.source}|(${NAME.source}|"[^"]*"|\\.\\.\\.|/\\*|\\d+|[^])`, "gu");

const KEYWORD =
  /^(void|char|short|int|long|float|double|signed|unsigned|_Bool|bool|_Complex|__complex__|_Imaginary|__int\d+|_BitInt|_Atomic)$/;
const TAG = /^(struct|union|enum)$/;
const CONST = /^(const|__const(__)?)$/;
/** These say nothing of how a value is passed. The last are the macros with which libraries mark their exports. */
const IGNORED =
  /^((__)?(restrict|volatile|inline)(__)?|_Nullable|_Nonnull|_Null_unspecified|extern|"C"|static|register|_Noreturn|noreturn|__extension__|[A-Z\d_]*(API|EXPORT|EXTERN))$/;
/** What may follow a function's parameters, such as glibc's `__THROW` and `__nonnull ((1))`. */
const TRAILER = /^(__\w+|[A-Z][A-Z\d_]+|noexcept|throw)$/;
const CHANGES_THE_CALL = /^(__)?(ms_abi|regparm|stdcall|fastcall|thiscall|vectorcall|vector_size|mode)(__)?$/;
const CLOSERS: Readonly<Record<string, string>> = { "(": ")", "[": "]" };

const isName = (token: string): boolean => /^[A-Za-z_$]/.test(token);

export function parseDeclaration(text: string, refuse: (problem: string) => never): Declaration {
  if (text.length > LONGEST_DECLARATION) refuse(`more than ${LONGEST_DECLARATION} characters`);
  const tokens = [...text.matchAll(TOKEN)].flatMap(([, token]) => {
    if (token === "/*") refuse("a comment without an end");
    return token ?? [];
  });
  return new Parser(tokens, refuse).whole();
}

class Parser {
  private position = 0;
  private depth = 0;

  constructor(
    private readonly tokens: readonly string[],
    private readonly refuse: (problem: string) => never,
  ) {}

  whole(): Declaration {
    const declaration = this.declaration();
    let { name } = declaration;
    for (this.skipAttributes(); /^(__)?asm(__)?$/.test(this.next) || TRAILER.test(this.next);) {
      const word = this.take();
      const inside = this.next === "(" ? this.bracketed() : [];
      this.checkAttribute([word]);
      // The label is the function's symbol.
      if (/^(__)?asm(__)?$/.test(word)) name = inside.join("").replaceAll('"', "");
      this.skipAttributes();
    }
    this.accept(";");
    if (this.next !== "") this.unexpected();
    return { ...declaration, name };
  }

  private declaration(): Declaration {
    const specified = this.specifiers();
    const { name, derivations } = this.declarator();
    return { ...specified, name, derivations: [...derivations, ...specified.derivations] };
  }

  private specifiers(): Omit<Declaration, "name"> {
    let base: string[] = [];
    let derivations: readonly Derivation[] = [];
    let [isConst, isTypedef] = [false, false];
    for (; ; this.position++) {
      this.skipAttributes();
      const word = this.next;
      if (CONST.test(word)) isConst = true;
      else if (word === "typedef") isTypedef = true;
      else if (this.isIgnored()) continue;
      // <complex.h> makes a keyword of `complex`, which is otherwise a fine name.
      else if (KEYWORD.test(word) || (word === "complex" && !/int|char|_t$/.test(base.join())))
        base.push(word);
      else if (base.length > 0 || !isName(word)) break;
      else if (TAG.test(word)) {
        base.push(this.take(), this.next);
        if (!isName(this.next)) this.unexpected();
      } else if (/^(__)?typeof(__)?$/.test(word)) {
        this.position++;
        const inner = this.inBrackets(() => this.declaration());
        [base, derivations, isConst] = [[...inner.base], inner.derivations, isConst || inner.isConst];
        this.position--;
      } else base.push(word);
    }
    if (base.length === 0) this.unexpected();
    return { base, isConst, isTypedef, derivations };
  }

  private declarator(): Pick<Declaration, "name" | "derivations"> {
    const pointers: Derivation[] = [];
    for (; ; this.position++) {
      this.skipAttributes();
      if (this.next === "*") pointers.push({ kind: "pointer" });
      else if (!CONST.test(this.next) && !this.isIgnored()) break;
    }
    const inner = this.opensDeclarator()
      ? this.inBrackets(() => this.declarator())
      : { name: isName(this.next) ? this.name() : undefined, derivations: [] };
    const suffixes: Derivation[] = [];
    for (this.skipAttributes(); this.next === "[" || this.next === "("; this.skipAttributes()) {
      if (this.next === "(")
        suffixes.push({ kind: "function", parameters: this.inBrackets(() => this.parameters()) });
      else {
        // The size is no matter, so the manual pages' `[restrict .size * .n]` needs no grammar.
        this.bracketed();
        suffixes.push({ kind: "array" });
      }
    }
    return { name: inner.name, derivations: [...inner.derivations, ...suffixes, ...pointers] };
  }

  /** As in `(*compare)(…)` and `(isalpha)(…)`, and not in the parameters of a function that has no name. */
  private opensDeclarator(): boolean {
    const [open, first, close, after] = this.tokens.slice(this.position, this.position + 4);
    return open === "(" && (first === "*" || (close === ")" && after === "("));
  }

  private parameters(): (Declaration | "...")[] {
    const parameters: (Declaration | "...")[] = [];
    if (this.next === ")") return parameters;
    for (;;) {
      if (this.next === "," || this.next === ")") this.refuse("an empty parameter");
      if (this.accept("...")) {
        parameters.push("...");
        if (isName(this.next)) this.refuse("no comma after '...'");
      } else parameters.push(this.declaration());
      // GNU C declares a size ahead of the array that uses it: `f(size_t n; char s[n], size_t n)`.
      if (this.accept(";")) parameters.length = 0;
      else if (!this.accept(",")) return parameters;
    }
  }

  private name(): string {
    if (KEYWORD.test(this.next) || TAG.test(this.next)) this.unexpected();
    return this.take();
  }

  /** A macro such as `PNG_EXPORT(…)` is none of them, and `GL_API(int)` is a function. */
  private isIgnored(): boolean {
    return IGNORED.test(this.next) && !(/^[A-Z\d_]+$/.test(this.next) && this.peek(1) === "(");
  }

  private skipAttributes(): void {
    for (;;) {
      if (/^__attribute(__)?$/.test(this.next) && this.peek(1) === "(") this.position++;
      else if (this.next !== "[" || this.peek(1) !== "[") return;
      this.checkAttribute(this.bracketed());
    }
  }

  private checkAttribute(words: readonly string[]): void {
    const word = words.find((it) => CHANGES_THE_CALL.test(it));
    if (word) this.refuse(`the unsupported attribute '${word}'`);
  }

  /** Passes over a bracket and all up to its partner. Returns what lies between. */
  private bracketed(): string[] {
    const start = this.position;
    const closers: string[] = [];
    do {
      if (Object.hasOwn(CLOSERS, this.next)) closers.push(CLOSERS[this.next]);
      else if (/^[)\]]?$/.test(this.next) && closers.pop() !== this.next) this.unexpected();
      this.position++;
    } while (closers.length > 0);
    return this.tokens.slice(start + 1, this.position - 1);
  }

  private inBrackets<T>(parse: () => T): T {
    if (++this.depth > DEEPEST_BRACKETS) this.refuse(`brackets more than ${DEEPEST_BRACKETS} deep`);
    if (!this.accept("(")) this.unexpected();
    const parsed = parse();
    if (!this.accept(")")) this.unexpected();
    this.depth--;
    return parsed;
  }

  /** Empty at the end. */
  private get next(): string {
    return this.peek(0);
  }

  private peek(ahead: number): string {
    return this.tokens[this.position + ahead] ?? "";
  }

  private take(): string {
    return this.tokens[this.position++];
  }

  private accept(token: string): boolean {
    if (this.next !== token) return false;
    this.position++;
    return true;
  }

  private unexpected(): never {
    return this.refuse(this.next === "" ? "an early end" : `unexpected '${this.next}'`);
  }
}
