// The run that page.py wrote, and what held at any moment of it.

const run = JSON.parse(document.getElementById("data").textContent);
const trace = run.trace;
const viewTimes = run.views.map(view => view[0]);
const eventTimes = run.events.map(event => event[0]);
const [lapStarts, lapTimes] = run.laps;
const began = trace.t[0] ?? 0;
const ended = Math.max(trace.t[trace.t.length - 1] ?? 0, began + 0.01);
// The colours leave out the slowest twentieth, or a standing start would use up most of them.
const speeds = Float64Array.from(trace.speed, Math.abs).sort();
const topSpeed = Math.max(speeds[speeds.length - 1] ?? 0, 0.5);
const lowSpeed = Math.floor(Math.min(speeds[Math.floor(speeds.length / 20)] ?? 0, topSpeed / 2));

const STATE_COLOURS = {
  "": COLOURS.edge, idle: "#566179", on_line: "#7f93b8", detour: "#f5c451", returning: "#4fd0c8",
  following: "#5ab8ff", closing_up: "#9be3ff", passing: "#4fd68f", leading: "#a5d96a",
  dropping_back: "#b08cff", yielding: "#ff9ad5", gap: "#e08cff", velocity_obstacles: "#8c9bff",
  braking: "#ff8a4a", shut: COLOURS.bad, backing: "#c9a27a",
};
// Plasma without its darkest fifth, which would vanish on this page.
const RAMP = [[126, 3, 168], [177, 42, 144], [214, 85, 109], [242, 132, 75], [254, 186, 44], [240, 249, 33]];

function stateColour(name) {
  return STATE_COLOURS[name] ?? COLOURS.text;
}

function speedColour(speed) {
  const share = (Math.abs(speed) - lowSpeed) / (topSpeed - lowSpeed);
  const place = Math.min(Math.max(share, 0), 0.999) * (RAMP.length - 1);
  const i = Math.floor(place);
  return `rgb(${RAMP[i].map((low, k) => Math.round(low + (place - i) * (RAMP[i + 1][k] - low)))})`;
}

/** A track's pose at `t`, between two of its rows; null for an empty track. */
function poseAt(track, t) {
  if (!track.t.length) return null;
  const row = Math.max(indexAt(track.t, t), 0), next = Math.min(row + 1, track.t.length - 1);
  const share = Math.max((t - track.t[row]) / (track.t[next] - track.t[row] || Infinity), 0);
  const between = values => values[row] + share * (values[next] - values[row]);
  const turn = track.yaw[next] - track.yaw[row];
  const yaw = track.yaw[row] + share * Math.atan2(Math.sin(turn), Math.cos(turn));
  return {row, x: between(track.x), y: between(track.y), yaw};
}

/** What the car last saw and planned by `t`, in the map. */
function viewAt(t) {
  const view = run.views[indexAt(viewTimes, t)];
  if (!view) return {age: 0, scan: [], plan: [], objects: []};
  const [taken, x, y, scan, plan, objects] = view;
  const points = packed => {
    const bytes = new DataView(Uint8Array.from(atob(packed), letter => letter.charCodeAt(0)).buffer);
    const metres = at => bytes.getInt16(at, true) / 100;
    return Array.from({length: bytes.byteLength / 4}, (_, i) => [x + metres(4 * i), y + metres(4 * i + 2)]);
  };
  return {age: t - taken, scan: points(scan), plan: points(plan), objects};
}
