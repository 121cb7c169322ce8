// Fills in the page and plays the run.

const overview = new Overview(select("#overview canvas"));
const closeup = new Closeup(select("#closeup canvas"));
const charts = new Charts(select("#charts canvas"));
const shown = {scan: true, plan: true, objects: true, actors: true};
const zoom = event => Math.exp(-0.2 * Math.sign(event.deltaY));
const wanted = () => +location.hash.replace("#t=", "") || began;
let now = began, playing = false;

/** Makes a row lead to a time, by mouse or by keyboard. */
function leadsTo(t) {
  return {tabIndex: 0, onclick: () => seek(t), onkeydown: event => event.key === "Enter" && seek(t)};
}

function fillHeading() {
  const pairs = object => Object.entries(object).map(([name, value]) =>
    element("div", [element("dt", [name]), element("dd", [value])]));
  document.title = `${run.title} · Tenth`;
  select("#title").append(run.title);
  select("#subtitle").append(run.subtitle);
  select("#outcome").append(run.outcome);
  select("#outcome").classList.toggle("good", run.finished);
  select("#figures").append(...pairs(run.figures));
  select("#inputs dl").append(...pairs(run.inputs));
}

function fillKeys() {
  select("#slowest").append(lowSpeed ? `≤ ${lowSpeed}` : "0");
  select("#fastest").append(`${topSpeed.toFixed(1)} m/s`);
  select("#ramp").style.background = `linear-gradient(90deg, ${RAMP.map(colour => `rgb(${colour})`)})`;
  const layers = [
    ["scan", "Scan", true],
    ["plan", "Planned path", run.views.some(view => view[4])],
    ["objects", "Tracked", run.views.some(view => view[5].length)],
    ["actors", "Opponents", run.actors.length],
  ];
  for (const [name, label] of layers.filter(layer => layer[2])) {
    const box = element("input", [], {type: "checkbox", checked: true, name});
    box.style.accentColor = COLOURS[name];
    box.onchange = () => { shown[name] = box.checked; seek(now); };
    select("#layers").append(element("label", [box, label]));
  }
  for (const name of new Set(trace.state.map(code => run.states[code]))) {
    if (name) select("#states").append(element("span", [swatch(stateColour(name)), plain(name)]));
  }
}

function fillLaps() {
  const [, , tops, errors, worsts] = run.laps, best = Math.min(...lapTimes);
  lapTimes.forEach((time, i) => {
    const cells = [`${i + 1}`, time.toFixed(2), ...[tops[i], 100 * errors[i], 100 * worsts[i]].map(v => v.toFixed(1))];
    const className = time === best ? "best" : "";
    select("#laps tbody").append(tableRow(cells, {className, ...leadsTo(lapStarts[i] + 0.001)}));
  });
  select("#laps table").hidden = !lapTimes.length;
  if (lapTimes.length) return;
  select("#laps .note").append(run.lines.length ? "None was completed." : "With no line, there are no laps and no cross-track error.");
}

function fillEvents() {
  for (const [t, part, name, detail, fault] of run.events) {
    const what = part === "switcher" ? [swatch(stateColour(name)), plain(name)] : [`${part}: ${part === "settings" ? name : plain(name)}`];
    const parts = [element("time", [t.toFixed(2)]), element("span", what), element("small", [detail])];
    select("#events ol").append(element("li", parts, {className: fault ? "fault" : "", ...leadsTo(t)}));
  }
  if (!run.events.length) select("#events .note").append("None.");
  if (run.events_left_out) select("#events .note").append(`${run.events_left_out} more, from the middle of the run, are left out.`);
}

/** Marks one of a list's rows, and scrolls to it when it is new. */
function mark(list, index) {
  const row = list.children[index], before = list.querySelector(".current");
  if (row === before) return;
  before?.classList.remove("current");
  if (!row) return;
  row.classList.add("current");
  const box = list.closest(".scrolls"), lowest = row.offsetTop + row.offsetHeight - box.clientHeight;
  box.scrollTop = Math.max(Math.min(box.scrollTop, row.offsetTop - 30), lowest);
}

function seek(t) {
  now = Math.min(Math.max(t, began), ended);
  charts.follow(now);
  overview.draw(now, shown);
  closeup.draw(now, shown);
  const row = Math.max(indexAt(trace.t, now), 0), event = indexAt(eventTimes, now);
  const state = run.states[trace.state[row]] ?? "", lap = indexAt(lapStarts, now);
  const entered = run.events.slice(0, event + 1).reverse().find(each => each[1] === "switcher");
  const unlisted = run.events_left_out && event + 1 === run.events.length / 2;
  const view = viewAt(now);
  select("#speed").textContent = `${(trace.speed[row] ?? 0).toFixed(1)} m/s`;
  select("#state").textContent = plain(state);
  select("#state").style.color = stateColour(state);
  select("#reason").textContent = [
    trace.limit[row] && `held by ${plain(run.limits[trace.limit[row]])}`,
    view.age > 0.3 && `scan and plan from ${view.age.toFixed(1)} s ago`,
    !unlisted && entered?.[2] === state && entered[3],
  ].filter(Boolean).join(" · ");
  select("#clock").textContent = `${now.toFixed(2)} / ${ended.toFixed(2)} s`;
  select("#scrub").value = now;
  select("#cursor").style.left = `${charts.columnOf(now)}px`;
  mark(select("#laps tbody"), now <= lapStarts[lap] + lapTimes[lap] + 0.05 ? lap : -1);
  mark(select("#events ol"), event);
  lapView.follow(now);
}

function play(on) {
  const token = playing = on && {};
  select("#play").textContent = on ? "Pause" : "Play";
  if (on && now >= ended) seek(began);
  let before = performance.now();
  const frame = () => {
    if (playing !== token) return;
    const clock = performance.now();
    seek(now + (Math.min(clock - before, 200) / 1000) * select("#rate").value);
    before = clock;
    if (now >= ended) play(false); else requestAnimationFrame(frame);
  };
  if (on) requestAnimationFrame(frame);
}

function listenToTime() {
  Object.assign(select("#scrub"), {min: began, max: ended, oninput: event => seek(+event.target.value)});
  select("#play").onclick = () => play(!playing);
  const chart = charts.canvas;
  chart.onpointerdown = event => { chart.setPointerCapture(event.pointerId); seek(charts.timeAt(event.offsetX)); };
  chart.onpointermove = event => chart.hasPointerCapture(event.pointerId) && seek(charts.timeAt(event.offsetX));
  chart.onwheel = event => {
    event.preventDefault();
    charts.zoom(zoom(event) ** 2, now);
    seek(now);
  };
  onkeydown = event => {
    const step = {ArrowLeft: -1, ArrowRight: 1}[event.key];
    const taken = event.target.matches("button, select, summary, [type=checkbox]");
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (step) seek(now + step * (event.shiftKey ? 1 : 0.05));
    else if (event.key === " " && !taken) play(!playing);
    else return;
    event.preventDefault();
  };
  onhashchange = () => seek(wanted());
}

function listenToViews() {
  const map = overview.canvas;
  let dragged = 0;
  const moveMap = (x, y) => {
    [overview.x, overview.y] = [overview.x + x, overview.y + y];
    overview.moved();
    seek(now);
  };
  map.onpointerdown = event => { map.setPointerCapture(event.pointerId); dragged = 0; };
  map.onpointermove = ({pointerId, movementX, movementY}) => {
    if (!map.hasPointerCapture(pointerId)) return;
    dragged += Math.hypot(movementX, movementY);
    moveMap(-movementX / overview.scale, movementY / overview.scale);
  };
  map.onclick = event => dragged < 4 && seek(overview.timeAt(event.offsetX, event.offsetY, now));
  map.ondblclick = layOut;
  map.onwheel = event => {
    event.preventDefault();
    const [x, y] = overview.toMap(event.offsetX, event.offsetY);
    overview.scale = Math.min(overview.scale * zoom(event), 500);
    const [newX, newY] = overview.toMap(event.offsetX, event.offsetY);
    moveMap(x - newX, y - newY);
  };
  closeup.canvas.onwheel = event => {
    event.preventDefault();
    closeup.span = Math.min(Math.max(closeup.span / zoom(event), 1.5), 60);
    seek(now);
  };
}

function layOut() {
  overview.fit();
  charts.draw();
  lapView.draw();
  seek(now);
}

fillHeading();
fillKeys();
fillLaps();
fillEvents();
const lapView = new LapView();
fillIncidents();
fillLearning();
mapImage.onload = () => {
  listenToTime();
  listenToViews();
  now = lapView.followed = wanted();
  new ResizeObserver(layOut).observe(select("main"));  // which also calls it for a start
};
mapImage.src = run.map.shades;
