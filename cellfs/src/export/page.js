// @ts-check
// Draws the report. Text from the program goes only through textContent and fillText, so it stays text.
"use strict";

/** @typedef {number[]} Span Start and end in ns; colour, coroutine and title in `texts`; then any byte range. */
/** @typedef {{core: string, name: string | null, spans: Span[], top: number, height: number}} Lane */
/** @typedef {{lanes: Lane[], texts: string[], cut_at: number | null}} Timeline */

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const data = JSON.parse(element("data").textContent ?? "");
const report = data.report;
const { lanes, texts, cut_at: cutAt } = /** @type {Timeline} */ (data.timeline);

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
}

function describeRun() {
  const prediction = report.prediction;
  const machine = `${report.spes.length} SPE${report.spes.length === 1 ? "" : "s"}`;
  element("headline").textContent = prediction
    ? `${duration(report.model_seconds * 1e9)} predicted on a Cell with ${machine}`
    : `${duration(report.wall_seconds * 1e9)} of wall time with ${machine}`;
  element("summary").textContent = `${size(report.bytes_moved)} moved` + (prediction
    ? `, with memory at ${percent(prediction.memory_share)} of its peak. ${prediction.bottleneck}`
    : ". Run with --timed to see how it would go on a Cell.");
  for (const finding of report.findings) note(finding.kind, finding.message, "finding");
  if (report.checked && !report.findings.length) note("checked", "no race and no buffer overlap");
  if (cutAt !== null) note("cut", `the timeline stops after ${duration(cutAt * 1e9)}, to keep this page small`);
  if (prediction && !prediction.computation_declared) note("note", "the program declared no cycles or flops, so its computation counted as free");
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

const GUTTER = 220, AXIS = 24, MARGIN = 12;
const box = element("timeline");
const canvas = /** @type {HTMLCanvasElement} */ (element("canvas"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const whole = lanes.reduce((end, lane) => Math.max(end, lane.spans[lane.spans.length - 1][1]), 1);
let from = 0, length = whole;

let fullHeight = AXIS;
lanes.forEach((lane, index) => {
  fullHeight += lane.name === null ? 1 : index && lanes[index - 1].core === lane.core ? 4 : 10;
  lane.top = fullHeight;
  lane.height = lane.name === null ? 7 : 14;
  fullHeight += lane.height;
});
fullHeight += 6;

const plotWidth = () => Math.max(box.clientWidth - GUTTER - MARGIN, 1);
/** @param {number} time */
const xOf = (time) => GUTTER + ((time - from) / length) * plotWidth();
/** @param {number} x */
const timeAt = (x) => from + ((x - GUTTER) / plotWidth()) * length;

/** The index of the first span that ends at or after `time`. @param {Span[]} spans @param {number} time */
function firstAfter(spans, time) {
  let low = 0, high = spans.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (spans[middle][1] < time) low = middle + 1; else high = middle;
  }
  return low;
}

/** @type {Map<string, string>} */
const palette = new Map();
/** @param {string} name */
function colour(name) {
  if (!palette.has(name)) palette.set(name, getComputedStyle(box).getPropertyValue(`--${name}`));
  return palette.get(name) ?? "";
}

/** @param {string} fill @param {number} x @param {number} y @param {number} width @param {number} height */
function rectangle(fill, x, y, width, height) {
  pen.fillStyle = colour(fill);
  pen.fillRect(x, y, width, height);
}

/** @param {string} fill @param {string} text @param {number} x @param {number} y @param {number} room */
function label(fill, text, x, y, room) {
  while (text.length > 1 && pen.measureText(text).width > room) text = `${text.slice(0, -2)}…`;
  pen.fillStyle = colour(fill);
  pen.fillText(text, x, y);
}

/** @param {Lane} lane @param {number} y */
function drawSpans(lane, y) {
  for (let index = firstAfter(lane.spans, from); index < lane.spans.length; index++) {
    const span = lane.spans[index];
    if (span[0] > from + length) break;
    const left = Math.max(xOf(span[0]), GUTTER), width = Math.min(xOf(span[1]), GUTTER + plotWidth()) - left;
    // A gap tells neighbours apart. Slivers keep their true width, so density shows as shade.
    rectangle(texts[span[2]], left, y, width > 4 ? width - 1 : Math.max(width, 0.1), lane.height);
  }
}

function draw() {
  const width = box.clientWidth, height = Math.min(fullHeight, Math.floor(innerHeight * 0.75));
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  canvas.style.cssText = `width:${width}px;height:${height}px`;
  element("extent").style.height = `${fullHeight - height}px`;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  palette.clear();

  const rough = (length / plotWidth()) * 110, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const ticks = [];
  for (let tick = Math.ceil(from / step); tick * step <= from + length; tick++) ticks.push(tick * step);
  for (const tick of ticks) rectangle("rule", xOf(tick), 0, 1, height);

  lanes.forEach((lane, index) => {
    const y = lane.top - box.scrollTop;
    if (y < 0 || y > height + 10) return;
    if (!index || lanes[index - 1].core !== lane.core) {
      rectangle("rule", 0, y - 5, width, 1);
      label("ink", lane.core, 8, y + 7, 52);
    }
    if (lane.name !== null) label("faint", lane.name, 64, y + 7, GUTTER - 70);
    drawSpans(lane, y);
  });
  rectangle("band", 0, 0, width, AXIS);
  for (const tick of ticks) label("faint", duration(tick, 10), xOf(tick) + 2, AXIS / 2, 110);
}

/** @param {number} start @param {number} span */
function show(start, span) {
  length = Math.min(Math.max(span, 20), whole);
  from = Math.min(Math.max(start, 0), whole - length);
  draw();
}

/** Zooms so that the time under `x` stays there. @param {number} factor */
function zoom(factor, x = GUTTER + plotWidth() / 2) {
  const anchor = timeAt(Math.max(x, GUTTER)), span = Math.min(Math.max(length * factor, 20), whole);
  show(anchor - ((anchor - from) * span) / length, span);
}

/** @param {PointerEvent} event */
function hover(event) {
  const y = event.offsetY + box.scrollTop, tip = element("tip");
  const lane = lanes.find((lane) => lane.top <= y && y <= lane.top + lane.height);
  const span = lane?.spans[firstAfter(lane.spans, timeAt(event.offsetX - 2))];
  tip.hidden = !span || event.offsetX < GUTTER || event.offsetY < AXIS || span[0] > timeAt(event.offsetX + 2);
  if (!span || tip.hidden) return;
  const bytes = span.length > 5 ? `, bytes ${span[5]}..${span[6]} (${size(span[6] - span[5])})` : "";
  tip.textContent = `${texts[span[3]]}\n${texts[span[4]]}${bytes}\n${duration(span[1] - span[0])} from ${duration(span[0], 6)}`;
  tip.style.left = `${Math.max(Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20), 0)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

let lastX = 0;
canvas.onpointerdown = (event) => {
  canvas.setPointerCapture(event.pointerId);
  lastX = event.clientX;
};
canvas.onpointermove = (event) => {
  if (event.buttons) show(from - ((event.clientX - lastX) / plotWidth()) * length, length);
  lastX = event.clientX;
  hover(event);
};
canvas.onpointerleave = () => (element("tip").hidden = true);
canvas.ondblclick = (event) => zoom(0.25, event.offsetX);
canvas.addEventListener("wheel", (event) => {
  // A plain wheel scrolls the lanes when there are more than fit.
  if (!event.ctrlKey && !event.metaKey && box.scrollHeight > box.clientHeight + 1) return;
  event.preventDefault();
  zoom(Math.exp(Math.max(Math.min(event.deltaY, 100), -100) / 200), event.offsetX);
}, { passive: false });
box.onkeydown = (event) => {
  if (event.key === "+" || event.key === "=") zoom(0.5);
  if (event.key === "-") zoom(2);
  if (event.key === "ArrowLeft") show(from - length / 5, length);
  if (event.key === "ArrowRight") show(from + length / 5, length);
};
element("zoom-in").onclick = () => zoom(0.5);
element("zoom-out").onclick = () => zoom(2);
element("zoom-all").onclick = () => show(0, whole);
box.onscroll = draw;
new ResizeObserver(draw).observe(box);
addEventListener("resize", draw);
matchMedia("(prefers-color-scheme: dark)").onchange = draw;

describeRun();
draw();
