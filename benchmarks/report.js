/** Under this, start-up weighs too much for the ratio to be quoted. */
const MIN_PEER_SECONDS = 3;

function columns({ median, spread }) {
  return [`${median.toFixed(2)} s`, `${(spread * 100).toFixed(0)}%`];
}

/** One architecture's results. Times are medians, and a speed above 1 means that elfhost is the faster. */
export function formatTable({ architecture, peer, kernels, geometricMean }) {
  const rows = [
    [architecture, peer, "spread", "elfhost", "spread", "speed"],
    ...kernels.map((row) => [
      row.name,
      ...columns(row.peer),
      ...columns(row.elfhost),
      `${row.speed.toFixed(2)}x`,
    ]),
    ["geometric mean", "", "", "", "", `${geometricMean.toFixed(2)}x`],
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  return rows.map((row) => row.map(pad).join("  ")).join("\n");
}

export function warningsFor({ peer, kernels }) {
  const short = kernels.filter((row) => row.peer.median < MIN_PEER_SECONDS).map((row) => row.name);
  if (short.length === 0) return [];
  return [
    `${peer} took under ${MIN_PEER_SECONDS} s on ${short.join(", ")}; raise --scale before quoting this`,
  ];
}
