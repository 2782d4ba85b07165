/** What a piece of text is, and the SGR parameters that show it. */
const STYLES = {
  error: "1;31",
  strong: "1",
  faint: "2",
  symbol: "33",
  source: "32",
  changed: "1;36",
} as const;

export type Style = keyof typeof STYLES;

/** Pad text before painting it: escapes have a length but no width. */
export type Paint = (style: Style, text: string) => string;

export const plain: Paint = (_style, text) => text;

export const coloured: Paint = (style, text) => text && `\x1b[${STYLES[style]}m${text}\x1b[0m`;

/** Colour is for a terminal that has it, unless `NO_COLOR` is set and not empty. */
export function paintFor(
  isTerminal: boolean,
  environment: Readonly<Record<string, string | undefined>>,
): Paint {
  return isTerminal && !environment.NO_COLOR && environment.TERM !== "dumb" ? coloured : plain;
}
