/** Loads a test file of the folder above afresh, for a mode of its mode.ts. */
export function describeInMode(name: string, file: string) {
  describe(name, () => {
    process.env.X86_TEST_MODE = name;
    jest.isolateModules(() => jest.requireActual(`../${file}`));
  });
}
