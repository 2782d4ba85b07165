// A user who handles the API's errors, and shows their hints.
import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import * as node from "elfhost";
import * as browser from "elfhost/browser";
import { failure, has } from "./kit.js";

const { openLibrary, run } = node;

const codesByStatus = {
  124: "LIMIT_REACHED",
  125: "USAGE NOT_IMPLEMENTED REGION_CONFLICT LINKER_AREA_FULL CONSTRUCTORS_PENDING DEADLOCK ABORTED DISPOSED BAD_ADDRESS GUEST_FAULT GUEST_EXITED",
  126: "NOT_ELF UNSUPPORTED_ELF DAMAGED_ELF FILE_UNREADABLE",
  127: "FILE_NOT_FOUND ROM_DENIED LIBRARY_NOT_FOUND SYMBOL_NOT_FOUND VERSION_NOT_FOUND",
};

for (const [entry, { ElfhostError }] of Object.entries({ node, browser })) {
  test(`each code of the ${entry} entry has its exit status`, () => {
    for (const [status, codes] of Object.entries(codesByStatus))
      for (const code of codes.split(" "))
        has(new ElfhostError(code, "text"), { code, exitStatus: Number(status), details: [] });
  });

  test(`the ${entry} entry's constructor keeps what it is given`, () => {
    const [message, details] = [
      "pass --rom DIR",
      [
        ["hint", "raise --timeout"],
        ["label", "`roms` {roms}"],
      ],
    ];
    const error = new ElfhostError("USAGE", message, details);
    assert.ok(error instanceof Error);
    has(error, {
      name: "ElfhostError",
      message,
      details,
      fault: undefined,
      status: undefined,
      signal: undefined,
    });
    assert.equal(String(error), `ElfhostError: ${message}`);
    has(JSON.parse(JSON.stringify(error)), { code: "USAGE", details });
  });
}

test("what a callback throws comes back as it is", async () => {
  const own = new RangeError("raise --timeout");
  const onStart = () => {
    throw own;
  };
  await assert.rejects(
    run("./app", { onStart }),
    (error) => error === own && error.message === "raise --timeout",
  );
});

const app = (line, options) => () => run("./app", { args: [line], ...options });
const underGuestLinker = (options) => app("", { linker: "guest", ...options });
const call = (line, options) => async () =>
  (await openLibrary("./libprobe.so", options)).function("i32 probe(str)")(line);
const REFUSED = "does not work with the guest linker";

const limits = [
  ["timeoutSeconds", 0.05, "spin"],
  ["maxInstructions", 100_000, "spin"],
];

/** What goes wrong, how, the code, and the hint and the message where they name a setting. */
const failures = [
  ["no file", () => run("./absent"), "FILE_NOT_FOUND"],
  ["a folder", () => run("./empty"), "FILE_UNREADABLE"],
  ["text", () => run("./text"), "NOT_ELF"],
  ["half a file", () => run("./truncated"), "DAMAGED_ELF"],
  ["a deadlock", app("deadlock"), "DEADLOCK"],
  ["an unknown option", app("", { noSuchOption: true }), "USAGE"],
  ["an unknown architecture", () => node.createMachine("pdp11"), "USAGE"],
  ["no signature", () => node.hostFunction("(", () => {}), "USAGE"],
  [
    "an unknown symbol",
    async () => (await openLibrary("./librpath.so")).symbol("absent"),
    "SYMBOL_NOT_FOUND",
  ],
  ...limits.flatMap(([name, value, line]) => [
    [`${name} in a run`, app(line, { [name]: value }), "LIMIT_REACHED", `raise \`${name}\``],
    [`${name} in a call`, call(line, { [name]: value }), "LIMIT_REACHED"],
  ]),
  ["maxMemory in a run", app("hog", { maxMemory: 2 ** 23 }), "LIMIT_REACHED", "raise `maxMemory`"],
  ["maxMemory in a call", call("hog", { maxMemory: 2 ** 23 }), "LIMIT_REACHED", "raise `maxMemory`"],
  [
    "files beyond maxMemory",
    app("", { maxMemory: 2 ** 23, files: { big: new Uint8Array(2 ** 24).fill(1) } }),
    "LIMIT_REACHED",
    "raise `maxMemory`",
  ],
  ["no library", () => run("lonely/app"), "LIBRARY_NOT_FOUND", "pass `sysroot` or `roms`"],
  [
    "no library of a bare name",
    () => openLibrary("libabsent.so"),
    "LIBRARY_NOT_FOUND",
    "give its path, or pass `sysroot` or `roms`",
  ],
  [
    "an old library",
    () => run("old/app"),
    "VERSION_NOT_FOUND",
    "pass `sysroot` or `roms` with a newer library",
  ],
  [
    "no interpreter",
    app("", { sysroot: "empty" }),
    "LIBRARY_NOT_FOUND",
    "pass `sysroot` with the riscv64 libraries that the program was built for",
  ],
  [
    "nothing to preload",
    app("", { preload: ["no.so"] }),
    "LIBRARY_NOT_FOUND",
    "pass `sysroot` or `roms`",
    "no.so not found (needed by `preload` for ./app)",
  ],
  [
    "an unknown libc",
    () => run("root/bin/foreign", { sysroot: "root", linker: "host" }),
    "NOT_IMPLEMENTED",
    'pass `linker: "guest"`',
  ],
  [
    "bases that collide",
    app("", { bases: { binary: 2 ** 30, "libprobe.so": 2 ** 30 } }),
    "REGION_CONFLICT",
    "choose other `bases`",
  ],
  [
    "a base out of reach",
    () => openLibrary("x86-64/libnear.so", { bases: { "libnear.so": 2 ** 32 } }),
    "UNSUPPORTED_ELF",
    "compile with -fPIC, or pass `bases` with one that is in reach",
  ],
  [
    "a full linker area",
    () => run("./huge"),
    "LINKER_AREA_FULL",
    "only the command line can make the area larger",
  ],
  [
    "pending constructors",
    () => run("components/riscv64/pending"),
    "CONSTRUCTORS_PENDING",
    "call env.exec_static_constructors(), as the API always checks",
  ],
  [
    "a library to run",
    () => run("./libprobe.so"),
    "UNSUPPORTED_ELF",
    "`openLibrary` takes a library; a component names ld.lib.so as its interpreter",
  ],
  [
    "a library's base for the guest linker",
    underGuestLinker({ bases: { "libc.so.6": 2 ** 30 } }),
    "USAGE",
    undefined,
    `\`bases\` for libc.so.6 ${REFUSED}`,
  ],
  [
    "a space for the guest linker",
    underGuestLinker({ preload: ["a b"] }),
    "USAGE",
    "rename a b",
    `\`preload\` of a name with a space or a colon ${REFUSED}`,
  ],
  [
    "a colon for the guest linker",
    underGuestLinker({ roms: ["a:b"] }),
    "USAGE",
    undefined,
    `\`roms\` of a name with a colon or semicolon ${REFUSED}`,
  ],
  [
    "nothing for the guest linker to preload",
    underGuestLinker({ preload: ["/no.so"] }),
    "LIBRARY_NOT_FOUND",
    undefined,
    "/no.so not found (named by `preload`)",
  ],
];

const hintOf = (error) => error.details.find(([label]) => label === "hint")?.[1];

for (const [title, action, code, hint, message] of failures) {
  test(`${title} is ${code}`, async () => {
    const error = await failure(action);
    assert.equal(error.code, code, error.message);
    if (hint) assert.equal(hintOf(error), hint);
    if (message) assert.equal(error.message, message);
    for (const detail of error.details)
      assert.deepEqual(
        detail.map((part) => typeof part),
        ["string", "string"],
      );
  });
}

/** By the titles above. */
const settings = {
  "no file": undefined,
  "an unknown option": undefined,
  "a full linker area": undefined,
  "timeoutSeconds in a run": "timeoutSeconds",
  "timeoutSeconds in a call": "timeoutSeconds",
  "maxInstructions in a run": "maxInstructions",
  "maxInstructions in a call": "maxInstructions",
  "maxMemory in a call": "maxMemory",
  "no library": "sysroot",
  "nothing to preload": "preload",
  "an unknown libc": "linker",
  "bases that collide": "bases",
  "a colon for the guest linker": "roms",
};

for (const [title, setting] of Object.entries(settings)) {
  test(`${title} concerns ${setting ?? "no setting"}`, async () => {
    const [, action] = failures.find(([it]) => it === title);
    has(await failure(action), { setting });
  });
}

test("a wrong value concerns its option", async () => {
  for (const options of [
    { maxMemory: -1 },
    { mounts: [{ hots: "." }] },
    { env: { "=": "" } },
    { sysroot: "absent" },
  ])
    has(await failure(app("", options)), { code: "USAGE", setting: Object.keys(options)[0] });
});

test("a name that looks like a flag stays as it is", async () => {
  has(await failure(() => run("--rom")), { message: "--rom not found" });
});

test("notices name the options", async () => {
  const notices = [];
  const onNotice = (message) => notices.push(message);
  await run("root/bin/foreign", { sysroot: "root", onNotice });
  await call("dlmopen", { env: { LD_DYNAMIC_WEAK: "1" }, onNotice })();
  assert.deepEqual(notices, [
    'the host linker does not know the libc of /lib/ld-own.so; using `linker: "guest"`',
    'the host linker ignores LD_DYNAMIC_WEAK; `linker: "guest"` does not',
    'dlmopen into another namespace, other than with `linker: "guest"`, is not implemented',
  ]);
});

test("the browser entry says what to pass in place of a path", async () => {
  const bytes = fs.readFileSync("app");
  for (const [source, options, hint] of [
    ["./app", {}, "pass the file's bytes"],
    [bytes, { sysroot: "root" }, "pass its files in `files`"],
    [bytes, { mounts: [{ host: "shown", guest: "/shown" }] }, "pass its files in `files`"],
    [bytes, { roms: ["rom"] }, "pass a function in `roms`, or `libraries`"],
  ]) {
    const error = await browser.run(source, options).catch((thrown) => thrown);
    assert.ok(error instanceof browser.ElfhostError);
    assert.deepEqual([error.code, hintOf(error)], ["USAGE", hint]);
  }
});
