// `npm run fuzz`, which docs/testing.md describes.
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { targets } from "../../targets.js";
import { Campaign, MiB } from "./campaign.js";

const USAGE =
  "usage: npm run fuzz -- [JOB...] [--cases N] [--from N] [--seed S] [--arch A] [--workers N] [--seconds N] [--mebibytes N]";
const JOBS = new URL("..", import.meta.url);
const PROGRESS_MILLISECONDS = 10_000;
/** Fewer would not repay a process's start. */
const CASES_PER_WORKER = 5000;
const defaults = {
  cases: 100_000,
  from: 0,
  seed: 1,
  workers: Math.min(availableParallelism(), 4),
  seconds: 20,
  mebibytes: 2048,
};

function refuse(message) {
  console.error(`fuzz: ${message}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const options = Object.fromEntries(
    ["arch", ...Object.keys(defaults)].map((name) => [name, { type: "string" }]),
  );
  try {
    return parseArgs({ options: { ...options, help: { type: "boolean" } }, allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

/** The modules that export `attempt`. The others are their parts. */
async function knownJobs() {
  const names = [];
  for (const file of readdirSync(JOBS).sort())
    if (file.endsWith(".js") && "attempt" in (await import(new URL(file, JOBS))))
      names.push(file.slice(0, -".js".length));
  return names;
}

async function urlOf(job) {
  if (job.endsWith(".js")) return pathToFileURL(job).href;
  if (readdirSync(JOBS).includes(`${job}.js`)) return new URL(`${job}.js`, JOBS).href;
  return refuse(`there is no job ${job}; there are ${(await knownJobs()).join(", ")}`);
}

const count = (number) => number.toLocaleString("en-US");

/** Says whether all was well. */
async function fuzz(job, url, arch, { cases, from, seed, workers, seconds, mebibytes }) {
  const title = `${job} on ${arch}`;
  const onFinding = (number, finding) => {
    console.log(`${title}: case ${number} is a finding: ${finding.trimEnd()}`);
    console.log(`  replay: npm run fuzz -- ${job} --arch ${arch} --seed ${seed} --from ${number} --cases 1`);
  };
  const length = Math.max(Math.min(workers, Math.floor(cases / CASES_PER_WORKER)), 1);
  const startOf = (n) => from + Math.floor((cases * n) / length);
  const campaigns = Array.from(
    { length },
    (_, n) =>
      new Campaign({ url, arch, seed, from: startOf(n), end: startOf(n + 1), seconds, mebibytes }, onFinding),
  );
  const sum = (figure) => campaigns.reduce((total, campaign) => total + figure(campaign), 0);
  const started = performance.now();
  const figures = () =>
    `${count(sum((it) => it.next - it.plan.from))} cases, ${count(sum((it) => it.findings))} findings, ` +
    `${Math.round((performance.now() - started) / 1000)} s, ` +
    `peak ${count(Math.round(Math.max(...campaigns.map((it) => it.peakBytes)) / MiB))} MiB`;
  const progress = setInterval(() => console.error(`${title}, so far: ${figures()}`), PROGRESS_MILLISECONDS);
  const failure = (await Promise.allSettled(campaigns.map((it) => it.run()))).find((it) => it.reason);
  clearInterval(progress);
  console.log(`${title}: ${failure?.reason.message ?? figures()}`);
  const outcomes = new Map();
  for (const [outcome, times] of campaigns.flatMap((it) => [...it.outcomes]))
    outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + times);
  for (const [outcome, times] of [...outcomes].sort((a, b) => b[1] - a[1]))
    console.log(`${count(times).padStart(11)}  ${outcome}`);
  return failure === undefined && sum((it) => it.findings) === 0;
}

const { values, positionals } = readArguments();
const { arch, help, ...numbers } = values;
if (help) {
  console.log(`${USAGE}\njobs: ${(await knownJobs()).join(", ")}`);
  process.exit(0);
}
const settings = { ...defaults };
for (const [name, text] of Object.entries(numbers))
  settings[name] = /^\d{1,9}$/.test(text) ? Number(text) : refuse(`--${name} takes a whole number`);

const names = positionals.length > 0 ? positionals : await knownJobs();
const runs = [];
for (const job of names) {
  const url = await urlOf(job);
  const { usualCases, architectures = Object.keys(targets) } = await import(url);
  const cases = numbers.cases === undefined ? (usualCases ?? settings.cases) : settings.cases;
  runs.push(...architectures.map((name) => ({ job, url, name, cases })));
}
const chosen = runs.filter(({ name }) => name === (arch ?? name));
if (chosen.length === 0) refuse(`--arch takes ${[...new Set(runs.map(({ name }) => name))].join(" or ")}`);
for (const { job, url, name, cases } of chosen)
  if (!(await fuzz(job, url, name, { ...settings, cases }))) process.exitCode = 1;
