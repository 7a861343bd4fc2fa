"use strict";
// Fills the page from its data. The user's text only ever becomes `textContent`.

/** @type {(id: string) => HTMLElement} */
const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);

/** @param {number} value @returns {string} */
function number(value) {
  const size = Math.abs(value), rounded = Number(Number(value).toPrecision(5));
  return size === 0 || (size >= 1e-3 && size < 1e6) ? String(rounded) : rounded.toExponential();
}

/** Adds an element. @param {Element} parent @param {string} tag @param {object} attributes @param {string} text @returns {Element} */
function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(space, tag));
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  element.textContent = text;
  return element;
}

/** Round numbers around some values. @param {number[]} values @param {number} least The smallest step. @returns {number[]} */
function ticks(values, least) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const rough = Math.max(high - low, 1e-3 * Math.abs(high)) / 4 || 1, unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough));
  const first = Math.floor(low / step + 1e-9), count = Math.max(1, Math.ceil(high / step - 1e-9) - first);
  return Array.from({ length: count + 1 }, (_, index) => (first + index) * step);
}

/** Draws a curve, and returns what moves its cursor.
 * @param {string} parent @param {string} title @param {number[][]} points @param {string} across @param {"plain"|"counts"|"log"} kind
 * @returns {(at: number) => void} */
function plot(parent, title, points, across, kind) {
  const figure = add(byId(parent), "figure");
  const caption = add(figure, "figcaption");
  add(caption, "b", {}, title);
  points = points.map(([x, y]) => [x, kind === "log" ? Math.log10(y) : y]).filter(([, y]) => Number.isFinite(y));
  if (points.length === 0) return () => {};
  if (kind === "plain") add(caption, "span", {}, ` = ${number(points.at(-1)[1])}`);
  const svg = add(figure, "svg", { viewBox: "0 0 320 200" }), least = kind === "plain" ? 0 : 1;
  const xs = ticks([0, ...points.map(([x]) => x)], least);
  const ys = ticks([...(kind === "counts" ? [0] : []), ...points.map(([, y]) => y)], least);
  const x = (value) => 62 + (240 * (value - xs[0])) / (xs.at(-1) - xs[0]);
  const y = (value) => 166 - (158 * (value - ys[0])) / (ys.at(-1) - ys[0]);
  xs.forEach((tick) => add(svg, "text", { x: x(tick), y: 180, "text-anchor": "middle" }, number(tick)));
  for (const tick of ys) {
    add(svg, "line", { class: "grid", x1: 62, x2: 302, y1: y(tick), y2: y(tick) });
    add(svg, "text", { x: 57, y: y(tick) + 4, "text-anchor": "end" }, kind === "log" ? `1e${tick}` : number(tick));
  }
  add(svg, "text", { x: 182, y: 196, "text-anchor": "middle" }, across);
  add(svg, "polyline", { class: "curve", points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ") });
  if (points.length < 40) points.forEach(([a, b]) => add(svg, "circle", { cx: x(a), cy: y(b), r: 2.2 }));
  const cursor = add(svg, "line", { class: "cursor", x1: -9, x2: -9, y1: 8, y2: 166 });
  return (at) => ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(at)));
}

/** @param {string} text @param {Function} Type @returns {Uint8Array|Uint16Array|Float32Array} */
const decode = (text, Type) => new Type(Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0)).buffer);

/** @param {[number, number, string]} levels @param {Function} Type @returns {Float32Array} */
const unpack = ([low, high, text], Type) =>
  Float32Array.from(decode(text, Type), (level) => low + (level * (high - low)) / (256 ** Type.BYTES_PER_ELEMENT - 1));

/** @param {{surfaces: object, frames: object[]}} reel @param {((at: number) => void)[]} cursors */
function showPicture({ surfaces, frames }, cursors) {
  const [canvas, field, scale, time] = ["view", "field", "scale", "time"].map(byId);
  const [low, high, ranges] = [Array(3).fill(Infinity), Array(3).fill(-Infinity), new Map()];
  for (const surface of Object.values(surfaces)) {
    surface.points = decode(surface.points, Float32Array);
    for (const list of ["triangles", "edges"]) surface[list] = decode(surface[list], Uint16Array);
  }
  const pieces = frames.flatMap((frame) => frame.pieces);
  for (const [name, [least, most]] of pieces.flatMap((piece) => piece.fields)) {
    const known = ranges.get(name) ?? [least, most];
    ranges.set(name, [Math.min(known[0], least), Math.max(known[1], most)]);
  }
  const moved = (piece, factor) => {
    const motion = piece.motion.map((levels) => unpack(levels, Uint16Array));
    return surfaces[piece.surface].points.map((x, at) => x + factor * motion[at % 3][Math.floor(at / 3)]);
  };
  const include = (x, at) => ([low[at % 3], high[at % 3]] = [Math.min(low[at % 3], x), Math.max(high[at % 3], x)]);
  [...frames[0].pieces, ...frames.at(-1).pieces].forEach((piece) => surfaces[piece.surface].points.forEach(include));
  // A motion too small to see is magnified, unless tools would then seem to pass through the body.
  const largest = Math.max(...pieces.flatMap((piece) => piece.motion.flatMap(([least, most]) => [-least, most])));
  const wanted = (0.08 * Math.max(...high.map((x, i) => x - low[i]))) / largest, hasTools = frames.some((it) => it.tools.length);
  scale.value = !hasTools && wanted > 4 && wanted < Infinity ? Number(wanted.toPrecision(1)) : 1;
  frames.at(-1).pieces.forEach((piece) => moved(piece, Number(scale.value)).forEach(include));
  byId("tools").parentElement.hidden = !hasTools;
  ranges.forEach((_, name) => add(field, "option", { value: name }, name));
  const liked = ["equivalent_plastic_strain", "pressure", "stress mises"].find((name) => ranges.get(name)?.[1] > 0);
  field.value = liked ?? field.value;
  time.max = frames.length - 1;
  time.value = time.max;
  byId("colours").style.background = `linear-gradient(to right, ${STOPS.map((stop) => `rgb(${stop})`)})`;

  const view = new View(canvas, low, high);
  const draw = () => {
    const frame = frames[time.value], [least, most] = ranges.get(field.value);
    const bodies = frame.pieces.map((piece) => {
      const levels = piece.fields.find(([name]) => name === field.value)?.[1];
      const values = levels && unpack(levels, Uint8Array).map((value) => (255 * (value - least)) / (most - least || 1));
      return { ...surfaces[piece.surface], points: moved(piece, Number(scale.value)), values };
    });
    const tools = frame.tools.map(([surface, origin, axes]) => {
      const place = (_, at, own) => axes.reduce((sum, axis, k) => sum + axis[at % 3] * own[at - (at % 3) + k], origin[at % 3]);
      return { ...surfaces[surface], points: surfaces[surface].points.map(place) };
    });
    view.draw(bodies, byId("tools").checked ? tools : [], byId("edges").checked);
    [byId("low").textContent, byId("high").textContent] = [number(least), number(most)];
    byId("moment").textContent = `time ${number(frame.time)}: ${frame.label}`;
    cursors.forEach((move) => move(frame.time));
  };
  let [isDue, player] = [false, null];
  const redraw = () => {
    if (!isDue) requestAnimationFrame(() => ((isDue = false), draw()));
    isDue = true;
  };
  const turn = (right, down) => (([view.turn, view.tilt] = [view.turn + right, view.tilt - down]), redraw());
  ["field", "scale", "time", "edges", "tools"].forEach((id) => (byId(id).oninput = byId(id).onchange = redraw));
  byId("reset").onclick = () => (view.reset(), redraw());
  byId("play").onclick = () => {
    const advance = () => ((time.value = (Number(time.value) + 1) % frames.length), redraw());
    player = player ? clearInterval(player) : setInterval(advance, 200);
    byId("play").textContent = player ? "Pause" : "Play";
  };
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => event.buttons && turn(event.movementX / 150, event.movementY / 150);
  canvas.onwheel = (event) => (event.preventDefault(), (view.zoom *= event.deltaY < 0 ? 1.15 : 1 / 1.15), redraw());
  canvas.onkeydown = (event) => {
    const by = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (by) event.preventDefault(), turn(...by);
  };
  draw();
}

const { status, error, unknowns, increments, cutbacks, newton_iterations, linear_iterations, remeshings, seconds } = report.summary;
byId("status").textContent = byId("status").className = status;
byId("error").textContent = error ?? "";
const phases = Object.entries(seconds).filter(([name, spent]) => name !== "total" && spent >= 0.005);
byId("counts").textContent =
  `${unknowns} unknowns · increments ${increments} · cut-backs ${cutbacks} · Newton iterations ${newton_iterations} · ` +
  `linear iterations ${linear_iterations} · ${remeshings ? `remeshings ${remeshings} · ` : ""}${seconds.total.toFixed(2)} s` +
  (phases.length ? ` (${phases.map(([name, spent]) => `${name} ${spent.toFixed(2)}`).join(", ")})` : "");
const cursors = report.probes.map(([name, points]) => plot("probes", name, points, "time", "plain"));
if (report.frequencies.length) plot("probes", "Natural frequency", report.frequencies.map((it, i) => [i + 1, it]), "mode", "counts");
byId("probes").parentElement.hidden = !byId("probes").hasChildNodes();
plot("convergence", "Relative residual", report.residuals, "iterate", "log");
plot("convergence", "Newton iterations", report.newton, "increment", "counts");
plot("convergence", "Linear iterations", report.linear, "increment", "counts");
const audited = {
  force_imbalance: "Imbalance of forces",
  energy_imbalance: "Imbalance of work and energy",
  volume_change: "Change of volume",
  penetration: "Deepest penetration, in faces",
  hourglass_energy: "Hourglass energy",
  discretization_error: "Discretization error of the stresses",
  increment_error: "Error from the increments",
  small_strain: "Largest strain or rotation taken as small",
};
for (const [key, name] of Object.entries(audited).filter(([key]) => report.summary.audit[key] !== null)) {
  const row = add(byId("audit"), "tr", {});
  add(row, "td", {}, name);
  add(row, "td", {}, `${(100 * report.summary.audit[key]).toFixed(2)} %`);
}
(report.warnings.length ? report.warnings : ["None."]).forEach((warning) => add(byId("warnings"), "li", {}, warning));
byId("job").textContent = report.job;
if (report.reel.frames.length) showPicture(report.reel, cursors);
else byId("picture").hidden = true;
