// The switcher's state, the speed and the cross-track error, on one axis of time.

class Charts {
  static LEFT = 44;
  static RIGHT = 8;

  constructor(canvas) {
    Object.assign(this, {canvas, from: began, to: ended});
  }

  get span() {
    return this.canvas.clientWidth - Charts.LEFT - Charts.RIGHT;
  }

  columnOf(t) {
    return Charts.LEFT + (this.span * (t - this.from)) / (this.to - this.from);
  }

  timeAt(column) {
    return this.from + ((this.to - this.from) * (column - Charts.LEFT)) / this.span;
  }

  /** Shows `seconds` of the run, with `t` at `share` of the way across where the run's ends allow. */
  show(seconds, t, share) {
    seconds = Math.min(Math.max(seconds, 2), ended - began);
    this.from = Math.max(Math.min(t - share * seconds, ended - seconds), began);
    this.to = this.from + seconds;
    this.draw();
  }

  zoom(factor, t) {
    const seconds = this.to - this.from;
    this.show(seconds / factor, t, (t - this.from) / seconds);
  }

  follow(t) {
    if (t < this.from || t > this.to + 1e-6) this.show(this.to - this.from, t, t < this.from ? 0.9 : 0.1);
  }

  draw() {
    const pen = freshPen(this.canvas), bottom = this.canvas.clientHeight - 20;
    const top = run.states.length > 1 ? 20 : 8;
    const plots = [["Speed, m/s", trace.speed, COLOURS.car, 1]];
    if (trace.cross_track.some(value => value !== null)) {
      plots.push(["Cross-track error, cm left of the line", trace.cross_track.map(m => 100 * m), COLOURS.error, 2]);
    }
    const height = (bottom - top) / plots.length;
    this.rows = [Math.max(indexAt(trace.t, this.from), 0), indexAt(trace.t, this.to) + 2];
    this.drawTimes(pen, top, bottom);
    plots.forEach((plot, i) => this.drawPlot(pen, top + i * height + 16, height - 20, ...plot));
    if (run.states.length > 1) this.drawStates(pen);
    pen.fillStyle = COLOURS.bad;
    this.clipped(pen, () => {
      for (const [t, , , , fault] of run.events) if (fault) pen.fillRect(this.columnOf(t) - 1, top - 7, 2, 6);
    });
  }

  clipped(pen, draw) {
    pen.save();
    pen.beginPath();
    pen.rect(Charts.LEFT - 1, 0, this.span + 2, this.canvas.clientHeight);
    pen.clip();
    draw();
    pen.restore();
  }

  drawTimes(pen, top, bottom) {
    const step = roundStep(((this.to - this.from) * 70) / Math.max(this.span, 70));
    for (let n = Math.ceil(this.from / step); n * step <= this.to; n++) {
      const column = this.columnOf(n * step), last = column > Charts.LEFT + this.span - 14;
      write(pen, `${+(n * step).toPrecision(6)} s`, column, bottom + 14, COLOURS.dim, last ? "right" : "center");
    }
    const ends = lapTimes.map((time, i) => lapStarts[i] + time).filter(t => t > this.from && t <= this.to);
    for (const column of ends.length < this.span / 12 ? ends.map(t => this.columnOf(t)) : []) {
      stroke(pen, [[column, top], [column, bottom]], COLOURS.line, 1, [2, 3]);
    }
  }

  drawStates(pen) {
    for (let first = 0, i = 1; i <= trace.t.length; i++) {
      if (trace.state[i] === trace.state[first]) continue;
      const left = this.columnOf(trace.t[first]), right = this.columnOf(trace.t[i] ?? ended);
      pen.fillStyle = stateColour(run.states[trace.state[first]]);
      this.clipped(pen, () => pen.fillRect(left, 0, Math.max(right - left, 1), 11));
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
    const times = trace.t.slice(...this.rows);
    const points = values.slice(...this.rows).map((value, i) => [this.columnOf(times[i]), rowOf(value)]);
    this.clipped(pen, () => stroke(pen, points, colour, points.length > 12 * this.span ? 0.7 : 1.3));
  }
}
