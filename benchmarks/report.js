/** Three significant digits, and never an exponent. */
export function figure(value) {
  return value >= 99.95 ? Math.round(value).toLocaleString("en-US") : value.toPrecision(3);
}

/** A summary's median times `factor`, and its spread if it has more than one run. */
export function withSpread(summary, factor = 1) {
  if (!summary) return "";
  const spread = summary.seconds.length > 1 ? ` (${Math.round(summary.spread * 100)}%)` : "";
  return figure(summary.median * factor) + spread;
}

export function atLeast(what, value, floor) {
  return { what, value, wanted: `at least ${floor}`, met: value >= floor };
}

export function atMost(what, value, floor) {
  return { what, value, wanted: `at most ${floor}`, met: value <= floor };
}

export function floorTable(floors) {
  return [
    ["floor", "wanted", "measured", "met"],
    ...floors.map(({ what, wanted, value, met }) => [what, wanted, figure(value), met ? "yes" : "**no**"]),
  ];
}

/** Markdown, laid out as Prettier would. A column of figures is set to the right. */
export function formatTable(lines) {
  const [heading, ...body] = lines.map((line) => line.map(String));
  const columns = heading.map((title, column) => {
    const cells = body.map((line) => line[column] ?? "");
    return {
      width: Math.max(3, title.length, ...cells.map((cell) => cell.length)),
      right: column > 0 && cells.every((cell) => /^(\**\d|$)/.test(cell)),
    };
  });
  const join = (cells) => `| ${cells.join(" | ")} |`;
  const format = (line) =>
    join(columns.map(({ width, right }, at) => (line[at] ?? "")[right ? "padStart" : "padEnd"](width)));
  const rule = join(columns.map(({ width, right }) => "-".repeat(width - 1) + (right ? ":" : "-")));
  return [format(heading), rule, ...body.map(format)].join("\n");
}

/** Puts each of `tables` between its `<!-- table: NAME -->` and the next `<!-- end -->`. */
export function fillPage(page, tables) {
  for (const [name, lines] of Object.entries(tables)) {
    const marker = `<!-- table: ${name} -->`;
    const [before, rest] = page.split(marker);
    const end = rest?.indexOf("<!-- end -->") ?? -1;
    if (end < 0) throw new Error(`the page has no ${marker} with an <!-- end --> after it`);
    page = `${before}${marker}\n\n${formatTable(lines)}\n\n${rest.slice(end)}`;
  }
  return page;
}
