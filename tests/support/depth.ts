/** `npm run test:long` sets this. `npm test` takes a share of the widest tests' cases, to stay under ten minutes. */
export const isLong = Boolean(process.env.ELFHOST_LONG);

export const onlyIfLong = <T>(...cases: T[]) => (isLong ? cases : []);
