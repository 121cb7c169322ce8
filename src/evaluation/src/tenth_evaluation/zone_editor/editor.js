// The picture's coordinates are the map's, in metres, with y negated.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const map = byId("map");
const zones = data.zones;
const RANGES = { speed: [0.1, 50], pace: [0.05, 1] };
const SWITCHES = { overtaking: true, keep_out: false, clear: false }; // and their defaults
const GRIP = 7; // pixels within which a corner is picked
const BESIDE = 1; // metres from the line within which its speed is shown
let draft = [];
let press = null;
let saved = fileText();
let handle = null;

function shape(parent, kind, attributes) {
  const element = document.createElementNS(map.namespaceURI, kind);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function drawGround() {
  const { shades, origin, pixel, bounds } = data.map;
  const [left, low, right, high] = bounds;
  map.setAttribute("viewBox", [left - 1, -high - 1, right - left + 2, high - low + 2].join(" "));
  const turn = (origin[2] * 180) / Math.PI;
  const transform = `scale(1 -1) translate(${origin[0]} ${origin[1]}) rotate(${turn}) scale(${pixel})`;
  shape(byId("ground"), "image", { href: shades, transform });
  const speeds = data.line.map((row) => row[2]);
  const fastest = Math.max(...speeds), slowest = Math.max(Math.min(...speeds, fastest - 0.5), 0);
  byId("scale").hidden = !speeds.length;
  byId("speeds").textContent = `${slowest.toFixed(1)} to ${fastest.toFixed(1)} m/s`;
  data.line.slice(1).forEach(([x, y, speed], i) => {
    const stroke = `hsl(${260 - (200 * (speed - slowest)) / (fastest - slowest || 1)} 80% 60%)`;
    shape(byId("ground"), "line", { x1: data.line[i][0], y1: -data.line[i][1], x2: x, y2: -y, stroke });
  });
}

function colour(zone) {
  if (zone.keep_out) return "#d62629";
  if ("speed" in zone || "pace" in zone) return "#f2991a";
  return zone.overtaking === false ? "#1f78b5" : "#2ba12b";
}

function crossesItself(corners) {
  const side = (a, b, p) => Math.sign((b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0]));
  const edges = corners.map((corner, i) => [corner, corners[(i + 1) % corners.length]]);
  const cut = ([a, b], [c, d]) => side(a, b, c) * side(a, b, d) < 0;
  return edges.some((one) => edges.some((other) => cut(one, other) && cut(other, one)));
}

function problem(zone) {
  if (crossesItself(zone.polygon)) return "Its polygon crosses itself.";
  if (zone.keep_out && zone.clear) return "It cannot be both a keep-out and clear.";
  for (const [key, [least, most]] of Object.entries(RANGES)) {
    if (zone[key] < least || zone[key] > most) return `Its ${key} must be from ${least} to ${most}.`;
  }
  return "";
}

function fileText() {
  // A JSON string is a YAML one, once the characters that YAML forbids are escaped.
  const escaped = (c) => "\\u" + c.charCodeAt(0).toString(16).padStart(4, "0");
  const value = (each) => JSON.stringify(each).replace(/[\x7f-\xa0\u2028\u2029\ufeff-\uffff]/g, escaped);
  const item = (zone) => Object.entries(zone).map(([key, each]) => `${key}: ${value(each)}`);
  const items = zones.map((zone) => `\n  - ${item(zone).join("\n    ")}`);
  return `format: 1\nzones:${items.join("") || " []"}\n`;
}

function metresPerPixel() {
  return 1 / map.getScreenCTM().a;
}

function draw() {
  const layer = byId("shapes");
  const size = metresPerPixel();
  const outline = (kind, corners, stroke, fill) => {
    shape(layer, kind, { points: corners.map(([x, y]) => `${x},${-y}`).join(" "), stroke, fill });
    for (const [x, y] of corners) shape(layer, "circle", { cx: x, cy: -y, r: 5 * size, fill: stroke });
  };
  layer.replaceChildren();
  zones.forEach((zone, i) => {
    outline("polygon", zone.polygon, colour(zone), colour(zone) + "50");
    const [x, y] = zone.polygon[0];
    const transform = `translate(${x} ${-y}) scale(${size})`;
    shape(layer, "text", { x: 8, y: -8, transform }).textContent = zone.name;
    const card = byId("list").children[i];
    card.style.borderColor = colour(zone);
    card.querySelector(".problem").textContent = problem(zone);
  });
  outline("polyline", draft, "#fff", "none");
  const wrong = zones.some(problem);
  byId("text").value = fileText();
  byId("save").disabled = byId("overwrite").disabled = wrong;
  const changed = fileText() === saved ? "No changes to save." : "Not saved yet.";
  byId("status").textContent = wrong ? "Mend the marked zone to save." : changed;
}

function addCard(zone) {
  const card = byId("card").content.firstElementChild.cloneNode(true);
  const field = (name) => card.querySelector(`[name=${name}]`);
  field("name").value = zone.name;
  for (const key in RANGES) field(key).value = zone[key] ?? "";
  for (const key in SWITCHES) field(key).checked = zone[key] ?? SWITCHES[key];
  card.oninput = ({ target }) => {
    const key = target.name;
    zone[key] = key in SWITCHES ? target.checked : key in RANGES ? target.valueAsNumber : target.value;
    if (Number.isNaN(zone[key]) || zone[key] === SWITCHES[key]) delete zone[key];
    draw();
  };
  field("remove").onclick = () => {
    zones.splice(zones.indexOf(zone), 1);
    card.remove();
    draw();
  };
  return byId("list").appendChild(card);
}

function finish() {
  if (draft.length < 3) return;
  let number = zones.length + 1;
  while (zones.some((zone) => zone.name === `zone ${number}`)) number++;
  zones.push({ name: `zone ${number}`, polygon: draft });
  draft = [];
  addCard(zones.at(-1)).querySelector("[name=speed]").focus();
}

function placeOf(event) {
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  return [point.x, -point.y];
}

const rounded = (place) => place.map((each) => Math.round(100 * each) / 100);
const isAt = (corner, [x, y]) => Math.hypot(corner[0] - x, corner[1] - y) < GRIP * metresPerPixel();

map.onpointerdown = (event) => {
  if (event.button) return;
  const place = placeOf(event);
  const corner = zones.flatMap((zone) => zone.polygon).find((each) => isAt(each, place));
  press = { place, corner, x: event.clientX, y: event.clientY, dragged: false };
  map.setPointerCapture(event.pointerId);
};

map.onpointermove = (event) => {
  const place = placeOf(event);
  const away = ([x, y]) => Math.hypot(x - place[0], y - place[1]);
  const nearest = data.line.reduce((best, row) => (away(row) < away(best) ? row : best), [Infinity, 0]);
  const planned = away(nearest) < BESIDE ? `; the line: ${nearest[2].toFixed(1)} m/s` : "";
  byId("pointer").textContent = `x ${place[0].toFixed(2)} m, y ${place[1].toFixed(2)} m${planned}`;
  if (!press) return;
  press.dragged ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > GRIP / 2;
  if (press.dragged && press.corner) {
    press.corner.splice(0, 2, ...rounded(place));
    draw();
  } else if (press.dragged) {
    map.viewBox.baseVal.x -= place[0] - press.place[0];
    map.viewBox.baseVal.y += place[1] - press.place[1];
  }
};

map.onpointerup = () => {
  if (press && !press.dragged) {
    if (draft.some((corner) => isAt(corner, press.place))) finish();
    else draft.push(rounded(press.place));
  }
  press = null;
  draw();
};

map.onwheel = (event) => {
  event.preventDefault();
  const [x, y] = placeOf(event);
  const box = map.viewBox.baseVal;
  const scale = event.deltaY > 0 ? 1.2 : 1 / 1.2;
  const corner = [x + (box.x - x) * scale, -y + (box.y + y) * scale];
  map.setAttribute("viewBox", [...corner, box.width * scale, box.height * scale].join(" "));
  draw();
};

onkeydown = (event) => {
  if (event.key === "Enter") finish();
  if (event.key === "Escape") draft = [];
  draw();
};

byId("save").onclick = () => {
  saved = fileText();
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([saved], { type: "text/yaml" }));
  link.download = data.file;
  link.click();
  draw();
};

// A download never replaces a file, and a running car watches one file.
byId("overwrite").hidden = !window.showSaveFilePicker;
byId("overwrite").onclick = async () => {
  try {
    handle ??= await showSaveFilePicker({ suggestedName: data.file });
    const [text, file] = [fileText(), await handle.createWritable()];
    await file.write(text);
    await file.close();
    saved = text;
    byId("overwrite").textContent = `Write to ${handle.name}`;
    draw();
  } catch (error) {
    byId("status").textContent = `Not saved: ${error.message}`;
  }
};

onbeforeunload = (event) => {
  if (fileText() !== saved) event.preventDefault();
};
onresize = draw;
document.title = byId("title").textContent = `Zones on ${data.title}`;
drawGround();
zones.forEach(addCard);
draw();
