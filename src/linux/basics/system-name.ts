/** What `uname` and `/proc` call the system. */
export const SYSTEM = { name: "Linux", host: "elfhost", release: "6.1.0", version: "#1 elfhost" } as const;
