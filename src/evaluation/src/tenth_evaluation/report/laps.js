// Below the playback: one lap against distance, its corners, the incidents, and what was learnt.

const LIMIT_COLOURS = {
  "": COLOURS.plan, other: COLOURS.line, standing_start: COLOURS.dim, sight: "#b08cff", obstacle: COLOURS.bad,
  motor: "#ff9ad5", tracker: "#4fd0c8", pace: "#5ab8ff", speed_scale: "#9be3ff", off_line: "#c9a27a",
};
const OTHER_COLOURS = [COLOURS.scan, "#ffd84d", "#e08cff", "#ff8a4a", "#f2f4f8"];  // for safety's many faults
const degrees = angle => angle === null ? null : (180 * angle) / Math.PI;

/** No two of this run's limits share a colour, while there are spare ones. Zones do. */
const limitColours = new Map([["", LIMIT_COLOURS[""]], ["other", LIMIT_COLOURS.other]]);
for (const name of run.limits.filter(each => each && !each.startsWith("zone"))) {
  const own = [LIMIT_COLOURS, STATE_COLOURS].filter(table => Object.hasOwn(table, name)).map(table => table[name]);
  const taken = [COLOURS.error, ...limitColours.values()], choices = [...own, ...OTHER_COLOURS];
  limitColours.set(name, choices.find(colour => !taken.includes(colour)) ?? choices[0]);
}
const limitColour = name => limitColours.get(name) ?? COLOURS.error;

/** Opens at the best lap, and then keeps to the lap that the playback is in. */
class LapView {
  along = new Along(select("#along"), metres => `${metres} m`);
  followed = null;

  constructor() {
    select("#lap").hidden = !run.explained.length;
    for (const {number, time, whole} of run.explained) {
      const words = whole ? `${time.toFixed(2)} s${number === run.best ? ", the best" : ""}` : "not finished";
      select("#chosen").append(element("option", [`Lap ${number}: ${words}`], {value: number}));
    }
    select("#chosen").onchange = event => seek(run.explained[event.target.selectedIndex].start + 0.001);
    const canvas = this.along.canvas, point = event => this.goTo(this.along.placeAt(event.offsetX));
    canvas.onpointerdown = event => { canvas.setPointerCapture(event.pointerId); point(event); };
    canvas.onpointermove = event => canvas.hasPointerCapture(event.pointerId) && point(event);
    const best = run.explained.find(lap => lap.number === run.best);
    if (best) this.show(best);
    select("#why").append(best?.verdict ?? "");
    select("#why").onclick = event => { event.preventDefault(); select("#lap").scrollIntoView(); };
  }

  show(lap) {
    this.lap = lap;
    this.rows = [Math.max(indexAt(trace.t, lap.start), 0), indexAt(trace.t, lap.start + lap.time) + 2];
    this.x = trace.distance.slice(...this.rows).map(distance => distance - lap.offset);
    select("#chosen").value = lap.number;
    select("#verdict").textContent = lap.verdict;
    const names = new Set(trace.limit.slice(...this.rows).map(code => run.limits[code]));
    const key = name => element("span", [swatch(limitColour(name)), plain(name) || "as planned"]);
    select("#limits").replaceChildren(...[...names].map(key));
    select("#corners tbody").replaceChildren(...lap.splits.map(([name, time, lost, limit, speed, gap]) => {
      const cause = limit ? [swatch(limitColour(limit)), plain(limit)] : "";
      const go = () => this.goTo(run.corners.find(corner => corner.name === name).apex);
      const cells = [name, fixed(time, 2), signed(lost, 2), fixed(speed, 1), fixed(gap, 2), cause];
      return tableRow(cells, {tabIndex: 0, onclick: go, onkeydown: event => event.key === "Enter" && go()});
    }));
    const lost = Object.values(lap.lost).reduce((sum, each) => sum + each, 0);
    select("#corners tfoot").replaceChildren(tableRow([`Lap ${lap.number}`, fixed(lap.time, 2), signed(lost, 2), "", "", ""]));
    const most = Math.max(...Object.values(lap.lost), 0.01);
    select("#losses").replaceChildren(...Object.entries(lap.lost).flatMap(([name, seconds]) => {
      const bar = element("i", []);
      Object.assign(bar.style, {width: `${(100 * Math.max(seconds, 0)) / most}%`, background: limitColour(name)});
      return [element("span", [plain(name)]), element("span", [signed(seconds, 2)]), bar];
    }));
    this.draw();
  }

  draw() {
    drawLearning();
    if (!this.lap) return;
    const x = this.x, column = name => trace[name].slice(...this.rows), limits = column("limit");
    const plot = (title, y, colour, least) => ({title, least, series: [{x, y, colour}]});
    const speeds = [
      {x, y: column("planned_speed"), colour: COLOURS.text, width: 1, dashes: [3, 4]},
      {x, y: column("speed"), colour: i => limitColour(run.limits[limits[i]]), width: 2.5},
    ];
    const plots = [
      {title: "Speed, m/s: planned (dashed) and driven", series: speeds, least: 1, weight: 2.6},
      plot("Steering, degrees to the left", column("steer").map(degrees), COLOURS.car, 2),
      plot("Slip, degrees", column("slip").map(degrees), COLOURS.error, 2),
      plot("Grip used, m/s²", column("grip_used"), COLOURS.objects, 1),
      plot("Gap to the wall, m", column("wall_gap"), COLOURS.scan, 0.5),
    ];
    const known = plots.filter(({series}) => series.some(({y}) => y.some(value => value !== null)));
    this.along.draw(0, x.reduce((most, each) => Math.max(most, each), 0), known, run.corners);
  }

  goTo(distance) {
    const {start, time} = this.lap, row = this.x.findIndex(each => each >= distance);
    const t = row < 0 ? start + time : trace.t[this.rows[0] + row];
    seek(Math.min(Math.max(t, start + 0.001), start + time - 0.001));
  }

  follow(t) {
    const lap = run.explained.findLast(({start, time}) => t >= start && t <= start + time + 0.05);
    if (lap && lap !== this.lap && t !== this.followed) this.show(lap);
    this.followed = t;
    const cursor = select("#along .cursor");
    cursor.hidden = !lap || lap !== this.lap;
    if (!cursor.hidden) cursor.style.left = `${this.along.columnOf(Math.max(trace.distance[indexAt(trace.t, t)] - lap.offset, 0))}px`;
  }
}

function fillIncidents() {
  const titles = ["Time, s", "Speed, m/s", "Planned, m/s", "Steering, °", "Off the line, m", "Slip, °", "Grip, m/s²", "Wall, m", "Held by"];
  select("#incidents").hidden = !run.incidents.length;
  run.incidents.forEach(({t, kind, cause, before}, i) => {
    const rows = before.map(at => tableRow([
      signed(at.t - t, 2), fixed(at.speed, 1), fixed(at.planned_speed, 1), signed(degrees(at.steer), 1),
      fixed(at.cross_track, 2), fixed(degrees(at.slip), 1), fixed(at.grip_used, 1), fixed(at.wall_gap, 2), plain(at.limit),
    ], leadsTo(at.t)));
    const head = element("tr", titles.map(title => element("th", [title], {className: title === "Held by" ? "words" : ""})));
    const replay = () => { scrollTo(0, 0); seek(before[0].t); play(true); };
    select("#incidents").append(element("details", [
      element("summary", [element("b", [`${kind} at ${t.toFixed(2)} s`], {className: "bad"}), ` ${cause}`]),
      element("table", [element("thead", [head]), element("tbody", rows)]),
      element("button", ["Play these seconds"], {onclick: replay}),
    ], {open: i === run.incidents.length - 1}));
  });
}

// Limits that were learnt after n laps are in force in lap n + 1.
function fillLearning() {
  select("#learning").hidden = !run.learnt.length;
  for (const {lap, planned_time, grip, acceleration, braking, friction, handling} of run.learnt) {
    const limits = [grip, acceleration, braking].map(each => fixed(each, 1));
    const cells = [`${lap + 1}`, fixed(lapTimes[lap], 2), fixed(planned_time || null, 2), ...limits, fixed(friction, 2)];
    const {steer_gain, steer_offset, steer_delay, steer_lag} = handling ?? {};
    cells.push(...handling ? [fixed(steer_gain, 2), signed(degrees(steer_offset), 1), fixed(1000 * (steer_delay + steer_lag), 0)] : ["", "", ""]);
    select("#learning tbody").append(tableRow(cells, leadsTo((lapStarts[lap] ?? ended) + 0.001)));
  }
}

function drawLearning() {
  if (!run.learnt.length) return;
  const x = run.learnt.map(({lap}) => lap + 1), of = name => run.learnt.map(each => each[name] || null);
  const times = [
    {x, y: of("planned_time"), colour: COLOURS.text, width: 1, dashes: [3, 4]},
    {x: lapTimes.map((_, i) => i + 1), y: lapTimes, colour: COLOURS.plan, width: 2.5},
  ];
  const plots = [
    {title: "Lap time, s: planned (dashed) and driven", series: times, least: 1},
    {title: "Sideways grip that plans may use, m/s²", series: [{x, y: of("grip"), colour: COLOURS.objects, width: 2.5}], least: 1},
  ];
  new Along(select("#learning .along"), lap => `lap ${lap}`).draw(1, Math.max(x.at(-1), 2), plots, [], 1);
}
