// @ts-check
// Writes the report. Text from the program goes only through textContent and fillText, so it stays text.
"use strict";

/** @typedef {number[]} Span Start and end in ns; colour, coroutine, title and line in `texts`; then any byte range. */
/** @typedef {{core: string, name: string | null, spans: Span[], top: number, height: number}} Lane */
/** @typedef {{lanes: Lane[], texts: string[], cut_at: number | null}} Timeline */
/** @typedef {{lane: number | null, start: number, end: number}} Mark A span, or a moment, that a fault points at. */
/** @typedef {{kind: string, text: string, marks: Mark[]}} Fault A finding, or the failure that stopped the run. */

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const data = JSON.parse(element("data").textContent ?? "");
const report = data.report;
const { lanes, texts, cut_at: cutAt } = /** @type {Timeline} */ (data.timeline);
/** @type {{start_seconds: number, model_seconds: number | null, wall_seconds: number, bytes_moved: number}[]} */
const runs = report.runs ?? [];
const faults = /** @type {Fault[]} */ (data.faults);

/** @param {number} value @param {number} step @param {string[]} units @param {number} digits */
function scaled(value, step, units, digits) {
  let unit = 0;
  for (; value >= step && unit + 1 < units.length; unit++) value /= step;
  return `${Number(value.toPrecision(digits))} ${units[unit]}`;
}
/** @param {number} ns */
const duration = (ns, digits = 3) => scaled(ns, 1000, ["ns", "µs", "ms", "s"], digits);
/** @param {number} bytes */
const size = (bytes) => scaled(bytes, 1024, ["B", "KiB", "MiB", "GiB", "TiB"], 4);
/** @param {number} share */
const percent = (share) => `${Math.round(share * 100)}%`;

/** @param {HTMLElement} parent @param {string} tag @param {string} text */
function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

/** @param {string} label @param {string} text */
function note(label, text, className = "") {
  const item = add(element("notes"), "li");
  item.className = className;
  add(item, "b", `${label}: `);
  item.append(text);
  return item;
}

/** @param {(fault: Fault) => void} goTo */
function describeRun(goTo) {
  const prediction = report.prediction;
  const machine = `${report.spes.length} SPE${report.spes.length === 1 ? "" : "s"}${runs.length ? `, in ${runs.length} runs` : ""}`;
  const wall = `${duration(report.wall_seconds * 1e9)} of wall time with ${machine}`;
  const predicted = prediction && `${duration(report.model_seconds * 1e9)} predicted on a Cell with ${machine}`;
  element("headline").textContent = report.failure ? `Failed after ${predicted ?? wall}` : prediction?.at_least ? `At least ${predicted}` : predicted ?? wall;
  element("summary").textContent = `${size(report.bytes_moved)} moved` + (report.failure ? "." : prediction
    ? `, with memory at ${percent(prediction.memory_share)} of its peak. ${prediction.bottleneck}`
    : ". Run with --timed to see how it would go on a Cell.");
  for (const fault of faults) {
    const item = note(fault.kind, fault.text, fault.kind === "failure" ? "fault failure" : "fault finding");
    if (!fault.marks.length) continue;
    Object.assign(item, { tabIndex: 0, role: "button", title: "Show this on the timeline" });
    item.onclick = () => {
      for (const other of element("notes").children) other.classList.toggle("chosen", other === item);
      goTo(fault);
    };
    item.onkeydown = (event) => event.key === "Enter" && item.click();
  }
  const describe = (/** @type {typeof runs[0]} */ run, /** @type {number} */ index) =>
    `\nrun ${index + 1}: ${duration((run.model_seconds ?? run.wall_seconds) * 1e9)}, ${size(run.bytes_moved)} moved`;
  if (runs.length) note("runs", runs.slice(0, 20).map(describe).join("") + (runs.length > 20 ? `\nand ${runs.length - 20} more` : ""), "listing");
  if (data.verdict) note("checked", data.verdict);
  if (data.hot_spots.length) note("where the computing time goes", `\n${data.hot_spots.join("\n")}`, "listing");
  if (cutAt !== null) note("cut", `the timeline stops after ${duration(cutAt * 1e9)}, to keep this page small`);
  for (const advice of report.advice) note("advice", advice);

  const header = ["SPE", "direct", "transfers", "via PPE", "transfers", "switches", "local store"];
  const heading = add(element("spes"), "tr");
  for (const name of prediction ? [...header, "computing", "waiting"] : header) add(heading, "th", name);
  for (const spe of report.spes) {
    const cells = [spe.id, size(spe.direct.bytes), spe.direct.transfers, size(spe.via_ppe.bytes), spe.via_ppe.transfers, spe.switches, size(spe.local_store_peak)];
    if (spe.shares) cells.push(percent(spe.shares.computing), percent(spe.shares.waiting_for_transfers + spe.shares.waiting_for_messages));
    const row = add(element("spes"), "tr");
    for (const cell of cells) add(row, "td", String(cell));
  }
}
