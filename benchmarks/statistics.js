export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function geometricMean(values) {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** `spread` is the range of the times as a share of their median. */
export function summarize(seconds) {
  const middle = median(seconds);
  return { median: middle, spread: (Math.max(...seconds) - Math.min(...seconds)) / middle, seconds };
}
