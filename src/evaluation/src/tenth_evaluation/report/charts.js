// The switcher's state, the speed and the cross-track error, on one axis of time.

class Charts {
  static LEFT = 44;
  static RIGHT = 8;

  constructor(canvas) {
    this.canvas = canvas;
  }

  get span() {
    return this.canvas.clientWidth - Charts.LEFT - Charts.RIGHT;
  }

  columnOf(t) {
    return Charts.LEFT + (this.span * (t - began)) / (ended - began);
  }

  timeAt(column) {
    return began + ((ended - began) * (column - Charts.LEFT)) / this.span;
  }

  draw() {
    const pen = freshPen(this.canvas), bottom = this.canvas.clientHeight - 20;
    const top = run.states.length > 1 ? 20 : 8;
    const plots = [["Speed, m/s", trace.speed, COLOURS.car, 1]];
    if (trace.cross_track.some(value => value !== null)) {
      plots.push(["Cross-track error, cm left of the line", trace.cross_track.map(m => 100 * m), COLOURS.error, 2]);
    }
    const height = (bottom - top) / plots.length;
    this.drawTimes(pen, top, bottom);
    plots.forEach((plot, i) => this.drawPlot(pen, top + i * height + 16, height - 20, ...plot));
    if (run.states.length > 1) this.drawStates(pen);
    pen.fillStyle = COLOURS.bad;
    for (const [t, , , , fault] of run.events) if (fault) pen.fillRect(this.columnOf(t) - 1, top - 7, 2, 6);
  }

  drawTimes(pen, top, bottom) {
    const step = roundStep(((ended - began) * 70) / Math.max(this.span, 70));
    for (let n = Math.ceil(began / step); n * step <= ended; n++) {
      const column = this.columnOf(n * step), last = column > Charts.LEFT + this.span - 14;
      write(pen, `${+(n * step).toPrecision(6)} s`, column, bottom + 14, COLOURS.dim, last ? "right" : "center");
    }
    if (lapTimes.length > this.span / 12) return;
    lapTimes.forEach((time, i) => {
      const column = this.columnOf(lapStarts[i] + time);
      stroke(pen, [[column, top], [column, bottom]], COLOURS.line, 1, [2, 3]);
    });
  }

  drawStates(pen) {
    for (let first = 0, i = 1; i <= trace.t.length; i++) {
      if (trace.state[i] === trace.state[first]) continue;
      const left = this.columnOf(trace.t[first]), right = this.columnOf(trace.t[i] ?? ended);
      pen.fillStyle = stateColour(run.states[trace.state[first]]);
      pen.fillRect(left, 0, Math.max(right - left, 1), 11);
      first = i;
    }
    write(pen, "State", Charts.LEFT - 8, 9, COLOURS.dim, "right");
  }

  /** `least` is the smallest range, so that noise does not look like news. */
  drawPlot(pen, top, height, title, values, colour, least) {
    const extreme = sign => values.reduce((most, value) => Math.max(most, sign * value), 0);
    const unit = roundStep(Math.max(extreme(1), extreme(-1), least) / 10);
    const reach = sign => sign * unit * Math.ceil(extreme(sign) / unit - 0.1);
    const low = reach(-1), high = Math.max(reach(1), low + least, 0);
    const rowOf = value => top + (height * (high - value)) / (high - low);
    const labelled = [];
    for (const value of [0, high, low]) {
      const row = rowOf(value);
      if (labelled.some(other => Math.abs(other - row) < 11)) continue;
      labelled.push(row);
      stroke(pen, [[Charts.LEFT, row], [Charts.LEFT + this.span, row]], COLOURS.edge, 1);
      write(pen, `${+value.toPrecision(3)}`, Charts.LEFT - 8, row + 4, COLOURS.dim, "right");
    }
    write(pen, title, Charts.LEFT + 2, top - 5, colour);
    stroke(pen, values.map((value, i) => [this.columnOf(trace.t[i]), rowOf(value)]), colour, 1.3);
  }
}
