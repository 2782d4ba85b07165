// Draws docs/performance.svg. It has no background, and only colours that can be read on white and on black.
import { byArchitecture, bySubset, meanSpeed, speedOf } from "./execution.js";
import { suites } from "./suites.js";

const INK = "#768390";
const COLOURS = { riscv64: "#2f81f7", "x86-64": "#d9770a", riscv32: "#2da44e", i386: "#a371f7" };
const [WIDTH, LEFT, RIGHT, BAR, LINE] = [760, 130, 50, 9, 47];

const escape = (text) => text.replace(/[<&>]/g, (character) => `&#${character.charCodeAt(0)};`);
const text = (x, y, content, style = "") => `<text x="${x}" y="${y}"${style}>${escape(content)}</text>`;
const BOLD = ' font-weight="bold"';

/** The lines of one suite, each with a speed by architecture. The mean comes first, as the heading. */
function linesOf(suite, records) {
  const speeds = (some) => byArchitecture(some).map(([name, rows]) => [name, meanSpeed(rows)]);
  const rows = [...new Set(records.map(({ row }) => row))];
  return [
    { label: `${suite}, mean`, isHeading: true, isMean: true, speeds: speeds(records) },
    ...bySubset(records, suites[suite].subsets).map(([title, some]) => ({
      label: `${title}, mean`,
      isMean: true,
      speeds: speeds(some),
    })),
    ...rows.map((label) => ({ label, speeds: speeds(records.filter(({ row }) => row === label)) })),
  ];
}

/** `groups` holds records of execution.js by a title. `headlines` are sentences that go below. */
export function drawChart(groups, headlines) {
  // A logarithmic axis, on which half as fast is as long a bar as twice as fast.
  const powers = Object.values(groups).flatMap((records) =>
    records.map((record) => Math.log2(speedOf(record))),
  );
  const [low, high] = [Math.floor(Math.min(-0.5, ...powers) - 0.15), Math.ceil(Math.max(1, ...powers))];
  const xOf = (speed) =>
    Math.round(LEFT + ((Math.log2(speed) - low) / (high - low)) * (WIDTH - LEFT - RIGHT));

  const parts = [text(0, 16, "elfhost's speed relative to qemu-user", `${BOLD} font-size="16"`)];
  Object.entries(COLOURS).forEach(([name, colour], index) => {
    const x = WIDTH - 370 + index * 90;
    parts.push(`<rect x="${x}" y="6" width="11" height="11" fill="${colour}"/>`, text(x + 16, 16, name));
  });

  const top = 50;
  let y = top - 6;
  for (const { label, isHeading, isMean, speeds } of Object.entries(groups).flatMap((group) =>
    linesOf(...group),
  )) {
    if (isHeading) y += 12;
    const weight = isMean ? BOLD : "";
    parts.push(text(LEFT - 10, y + BAR + 5, label, `${weight} text-anchor="end"`));
    for (const [name, speed] of speeds) {
      const [from, to, at] = [xOf(1), xOf(speed), y + Object.keys(COLOURS).indexOf(name) * (BAR + 2)];
      const fill = ` fill="${COLOURS[name]}"`;
      const [x, anchor] = speed < 1 ? [to - 4, "end"] : [to + 4, "start"];
      parts.push(
        `<rect x="${Math.min(from, to)}" y="${at}" width="${Math.abs(to - from)}" height="${BAR}"${fill}/>`,
        text(x, at + BAR - 1, speed.toFixed(2), `${weight}${fill} font-size="11" text-anchor="${anchor}"`),
      );
    }
    y += LINE;
  }

  for (let power = low; power <= high; power++) {
    const x = xOf(2 ** power);
    parts.push(
      `<path d="M${x} ${top}V${y}" stroke="${INK}" opacity="${power === 0 ? 1 : 0.25}"/>`,
      text(x, top - 6, power === 0 ? "qemu-user" : `${2 ** power}×`, ' text-anchor="middle"'),
    );
  }
  for (const headline of headlines) parts.push(text(0, (y += 24), headline, BOLD));

  const size = `width="${WIDTH}" height="${y + 8}" viewBox="0 0 ${WIDTH} ${y + 8}"`;
  const style = `font-family="system-ui, sans-serif" font-size="13" fill="${INK}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${style}>\n${parts.join("\n")}\n</svg>\n`;
}
