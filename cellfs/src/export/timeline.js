// @ts-check
// Draws the timeline, after page.js in the same script.

const GUTTER = 220, AXIS = 24, MARGIN = 12;
const box = element("timeline");
const canvas = /** @type {HTMLCanvasElement} */ (element("canvas"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const ends = [...lanes.map((lane) => lane.spans[lane.spans.length - 1][1]), ...faults.flatMap((fault) => fault.marks.map((mark) => mark.end))];
const whole = ends.reduce((last, end) => Math.max(last, end), 1);
let from = 0, length = whole;
/** @type {Fault | null} */
let chosen = null;

let fullHeight = AXIS;
lanes.forEach((lane, index) => {
  fullHeight += lane.name === null ? 1 : index && lanes[index - 1].core === lane.core ? 4 : 10;
  lane.top = fullHeight;
  lane.height = lane.name === null ? 7 : 14;
  fullHeight += lane.height;
});
fullHeight += report.failure ? 22 : 6;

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

/** Frames the spans of each fault, and draws a line where a failed run stopped. @param {number} height */
function drawMarks(height) {
  pen.save();
  pen.beginPath();
  pen.rect(GUTTER - 4, 0, plotWidth() + 8, height);
  pen.clip();
  pen.strokeStyle = colour("fault");
  for (const fault of faults) {
    pen.lineWidth = fault === chosen ? 3 : 1.5;
    for (const mark of fault.marks.filter((mark) => mark.lane !== null)) {
      const lane = lanes[mark.lane ?? 0];
      const left = Math.max(xOf(mark.start), 0), right = Math.min(xOf(mark.end), box.clientWidth + 9);
      if (right >= left) pen.strokeRect(left - 2, lane.top - box.scrollTop - 2, right - left + 4, lane.height + 4);
    }
    if (fault.kind !== "failure" || !fault.marks.length) continue;
    const x = xOf(Math.max(...fault.marks.map((mark) => mark.end)));
    rectangle("fault", x - 1, 0, 2, height);
    label("fault", "stopped here", x - pen.measureText("stopped here").width - 6, height - 9, 110);
  }
  pen.restore();
}

/** Draws a line where each run of the program starts, unless the lines would crowd each other. @param {number} height */
function drawRunStarts(height) {
  runs.forEach((run, index) => {
    const x = xOf(run.start_seconds * 1e9), room = xOf((runs[index + 1]?.start_seconds ?? Infinity) * 1e9) - x;
    if (x < GUTTER || x > GUTTER + plotWidth() || room < 8) return;
    rectangle("ink", x, AXIS, 1, height);
    if (room > 50) label("ink", `run ${index + 1}`, x + 3, AXIS + 5, room);
  });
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
  drawRunStarts(height);
  drawMarks(height);
  rectangle("band", 0, 0, width, AXIS);
  for (const tick of ticks) label("faint", duration(tick, 10), xOf(tick) + 2, AXIS / 2, 110);
}

/** @param {number} start @param {number} span */
function show(start, span) {
  length = Math.min(Math.max(span, 20), whole);
  from = Math.min(Math.max(start, 0), whole - length);
  draw();
}

/** Brings the marks of `fault` into view. @param {Fault} fault */
function goTo(fault) {
  chosen = fault;
  const start = Math.min(...fault.marks.map((mark) => mark.start)), end = Math.max(...fault.marks.map((mark) => mark.end));
  const margin = (end - start) / 4 || whole / 20;
  const tops = fault.marks.flatMap((mark) => (mark.lane === null ? [] : [lanes[mark.lane].top]));
  if (tops.length) box.scrollTop = Math.min(...tops) - AXIS - 30;
  show(start - margin, end - start + 2 * margin);
  box.scrollIntoView({ block: "nearest" });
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
  const bytes = span.length > 6 ? `, bytes ${span[6]}..${span[7]} (${size(span[7] - span[6])})` : "";
  const isOnSpan = (/** @type {Mark} */ mark) => lanes[mark.lane ?? -1] === lane && mark.start === span[0];
  const kinds = new Set(faults.filter((fault) => fault.marks.some(isOnSpan)).map((fault) => fault.kind));
  const when = `${duration(span[1] - span[0])} from ${duration(span[0], 6)}`;
  const lines = [texts[span[3]], texts[span[4]] + bytes, when, texts[span[5]], kinds.size ? `Part of: ${[...kinds].join(", ")}` : ""];
  tip.textContent = lines.filter(Boolean).join("\n");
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

describeRun(goTo);
draw();
