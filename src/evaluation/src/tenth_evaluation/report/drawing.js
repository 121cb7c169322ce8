// What every page draws with. Words only ever go in as text nodes, never as markup.

const COLOURS = {
  panel: "#141922", edge: "#262e3d", text: "#e4e9f2", dim: "#93a0b6", bad: "#ff6b6b",
  car: "#5ab8ff", scan: "#ff5f8f", plan: "#4fd68f", actors: "#f2f4f8", objects: "#ffd84d",
  obstacles: "#c9a27a", line: "#66738c", tyres: "#8692a8", error: "#ffa14a",
};
const select = selector => document.querySelector(selector);
const plain = name => name.startsWith("zone ") ? name : name.replaceAll("_", " ");
const fixed = (value, digits) => value === null || value === undefined ? "" : value.toFixed(digits).replace(/^-(?=[0.]*$)/, "");
const signed = (value, digits) => (value >= 0.5 / 10 ** digits ? "+" : "") + fixed(value, digits);

function element(tag, children, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(colour) {
  const made = element("i", [], {className: "swatch"});
  made.style.background = colour;
  return made;
}

/** A table's row. A cell is a text, a node, or a list of them. */
function tableRow(cells, properties = {}) {
  return element("tr", cells.map(cell => element("td", [cell].flat())), properties);
}

/** The last of the rising `times` that is not after `t`, or -1. */
function indexAt(times, t) {
  let low = -1, high = times.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= t) low = middle; else high = middle;
  }
  return low;
}

/** The least of 1, 2, 5, 10, ... times a power of ten that is at least `value`. */
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find(factor => factor * power >= value);
}

/** Clears a canvas, sizes it to the screen's own pixels, and gives a pen that counts in CSS's. */
function freshPen(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  canvas.width = Math.max(width * devicePixelRatio, 1);
  canvas.height = Math.max(height * devicePixelRatio, 1);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineCap = pen.lineJoin = "round";
  pen.font = `11px ${getComputedStyle(document.body).fontFamily}`;
  return pen;
}

function stroke(pen, points, colour, width, dashes = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function write(pen, text, x, y, colour = COLOURS.dim, align = "left") {
  Object.assign(pen, {fillStyle: colour, textAlign: align, strokeStyle: COLOURS.panel, lineWidth: 4});
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}
