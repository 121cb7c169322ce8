// Two laps, one over the other, as compare/output.py wrote them.

const data = JSON.parse(document.getElementById("data").textContent);
const both = data.along, x = both.distance;
const SIDES = {a: COLOURS.car, b: COLOURS.error};
const TRENDS = {"B gains": COLOURS.plan, "level": COLOURS.line, "B loses": COLOURS.bad};
const LEVEL = 0.002;  // s gained in a metre
const along = new Along(select("#along"), metres => `${metres} m`);

function trendAt(i) {
  const [from, to] = [Math.max(i - 2, 0), Math.min(i + 2, x.length - 1)];
  const rate = (both.gained[to] - both.gained[from]) / (x[to] - x[from]);
  return TRENDS[rate > LEVEL ? "B gains" : rate < -LEVEL ? "B loses" : "level"];
}

function drawPlots() {
  const pair = (name, scale = 1) => Object.entries(SIDES).map(([side, colour]) =>
    ({x, y: both[`${name}_${side}`].map(value => value === null ? null : scale * value), colour, width: 1.6}));
  along.draw(x[0], x.at(-1), [
    {title: "Time that B has gained, s", series: [{x, y: both.gained, colour: trendAt, width: 2.5}], least: 0.05},
    {title: "Speed, m/s", series: pair("speed"), least: 1, weight: 1.5},
    {title: "Steering, degrees to the left", series: pair("steer", 180 / Math.PI), least: 2, weight: 0.8},
  ], data.layout);
}

/** With a ring at `row`, if there is one. */
function drawTrack(row = -1) {
  const canvas = select("#track canvas"), pen = freshPen(canvas), [width, height] = [canvas.clientWidth, canvas.clientHeight - 24];
  const [left, right, low, high] = ["x", "y"].map(axis => [...both[`${axis}_a`], ...both[`${axis}_b`]])
    .flatMap(values => [Math.min(...values), Math.max(...values)]);
  const scale = Math.min((width - 50) / (right - left + 1), (height - 40) / (high - low + 1));
  const place = (east, north) => [width / 2 + (east - (left + right) / 2) * scale, height / 2 - (north - (low + high) / 2) * scale];
  const path = side => x.map((_, i) => place(both[`x_${side}`][i], both[`y_${side}`][i]));
  const [ours, theirs] = [path("a"), path("b")];
  theirs.slice(1).forEach((point, i) => stroke(pen, [theirs[i], point], trendAt(i), 5));
  stroke(pen, ours, SIDES.a, 1);
  const marks = data.layout.length > 1 ? data.layout.map(corner => [corner.name.split(" ")[0], ...place(corner.x, corner.y)]) : [];
  for (const [name, column, top] of [["start", ...ours[0]], ...marks]) write(pen, name, column, top - 8, COLOURS.text, "center");
  if (row < 0) return;
  pen.beginPath();
  pen.arc(...ours[row], 7, 0, 2 * Math.PI);
  Object.assign(pen, {strokeStyle: COLOURS.text, lineWidth: 2});
  pen.stroke();
}

function pointAt(distance) {
  const row = Math.max(indexAt(x, distance), 0), cursor = select("#along .cursor");
  cursor.hidden = false;
  cursor.style.left = `${along.columnOf(x[row])}px`;
  drawTrack(row);
}

function fill() {
  const gain = seconds => element("span", [signed(seconds, 2)], {className: Math.abs(seconds) < 0.005 ? "" : seconds > 0 ? "good" : "bad"});
  select("#verdict").append(data.verdict);
  Object.entries(SIDES).forEach(([side, colour], i) =>
    select("#names").append(element("p", [swatch(colour), `${side.toUpperCase()}: ${data.names[i]}`])));
  select("#track .key").append(...Object.entries(TRENDS).map(([name, colour]) => element("span", [swatch(colour), name])));
  for (const {corner, a, b, gained, least_speed_a, least_speed_b} of data.corners) {
    const onclick = () => pointAt(data.layout.find(each => each.name === corner).apex);
    select("#gains tbody").append(tableRow([corner, fixed(a, 2), fixed(b, 2), gain(gained), fixed(least_speed_a, 1), fixed(least_speed_b, 1)], {onclick}));
  }
  select("#gains tfoot").append(tableRow(["All", fixed(both.t_a.at(-1), 2), fixed(both.t_b.at(-1), 2), gain(data.gained), "", ""]));
  select("#settings tbody").append(...data.settings.map(cells => tableRow(cells)));
  if (!data.settings.length) select("#settings table").replaceWith("None.");
}

fill();
along.canvas.onpointermove = event => pointAt(along.placeAt(event.offsetX));
new ResizeObserver(() => { drawPlots(); drawTrack(); }).observe(select("#along"));  // which also draws at the start
