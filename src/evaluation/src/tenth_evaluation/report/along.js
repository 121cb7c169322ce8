// Plots that share one axis, such as the distance along a lap, one above the other.

class Along {
  static LEFT = 44;
  static RIGHT = 8;

  /** `box` holds the canvas. */
  constructor(box, unit) {
    Object.assign(this, {box, unit, canvas: box.querySelector("canvas"), from: 0, to: 1});
  }

  get span() {
    return this.canvas.clientWidth - Along.LEFT - Along.RIGHT;
  }

  columnOf(place) {
    return Along.LEFT + (this.span * (place - this.from)) / (this.to - this.from);
  }

  placeAt(column) {
    return this.from + ((this.to - this.from) * (column - Along.LEFT)) / this.span;
  }

  /**
   * A plot is {title, series, least, weight}, where `least` is its smallest range, so that noise
   * does not look like news. A series is {x, y, colour, width, dashes}, and its colour may be a
   * function of the row. `corners` are {name, start, apex}.
   */
  draw(from, to, plots, corners = [], leastStep = 0) {
    Object.assign(this, {from, to: Math.max(to, from + 0.1)});
    const pen = freshPen(this.canvas), bottom = this.canvas.clientHeight - 20;
    const weights = plots.reduce((sum, plot) => sum + (plot.weight ?? 1), 0);
    let top = corners.length > 1 ? 18 : 0;
    const unit = (bottom - top) / weights;
    const step = Math.max(roundStep(((this.to - from) * 70) / Math.max(this.span, 70)), leastStep);
    for (let n = Math.ceil(from / step); n * step <= this.to; n++) {
      const column = this.columnOf(n * step), last = column > Along.LEFT + this.span - 14;
      write(pen, this.unit(+(n * step).toPrecision(6)), column, bottom + 14, COLOURS.dim, last ? "right" : "center");
    }
    for (const {name, start, apex} of corners.length > 1 ? corners : []) {
      const short = this.span / corners.length < 70 ? name.split(" ")[0] : name, edge = this.columnOf(start);
      if (start > from && start < to) stroke(pen, [[edge, 2], [edge, bottom]], COLOURS.line, 1, [2, 3]);
      if (apex >= from && apex <= to) write(pen, short, this.columnOf(apex), 12, COLOURS.text, "center");
    }
    for (const plot of plots) {
      const height = unit * (plot.weight ?? 1);
      this.drawPlot(pen, top + 22, height - 28, plot);
      top += height;
    }
  }

  drawPlot(pen, top, height, {title, series, least}) {
    const extreme = sign => Math.max(0, ...series.map(({y}) => y.reduce((most, value) => Math.max(most, sign * value), 0)));
    const unit = roundStep(Math.max(extreme(1), extreme(-1), least) / 10);
    const reach = sign => sign * unit * Math.ceil(extreme(sign) / unit - 0.1);
    const low = reach(-1), high = Math.max(reach(1), low + least, 0);
    const rowOf = value => top + (height * (high - value)) / (high - low);
    const labelled = [];
    for (const value of [0, high, low, ...(height > 90 && !low ? [high / 2] : [])]) {
      const row = rowOf(value);
      if (labelled.some(other => Math.abs(other - row) < 11)) continue;
      labelled.push(row);
      stroke(pen, [[Along.LEFT, row], [Along.LEFT + this.span, row]], COLOURS.edge, 1);
      write(pen, `${+value.toPrecision(3)}`, Along.LEFT - 8, row + 4, COLOURS.dim, "right");
    }
    write(pen, title, Along.LEFT + 2, top - 8);
    pen.save();
    pen.beginPath();
    pen.rect(Along.LEFT - 1, 0, this.span + 2, this.canvas.clientHeight);
    pen.clip();
    for (const {x, y, colour, width = 1.3, dashes} of series) {
      const colourAt = i => y[i] === null ? null : typeof colour === "string" ? colour : colour(i);
      for (let first = 0, i = 1; i <= y.length; i++) {
        if (i < y.length && colourAt(i) === colourAt(first)) continue;
        const rows = Array.from({length: i - first + 1}, (_, k) => first + k).filter(k => (y[k] ?? null) !== null);
        if (colourAt(first)) stroke(pen, rows.map(k => [this.columnOf(x[k]), rowOf(y[k])]), colourAt(first), width, dashes);
        first = i;
      }
    }
    pen.restore();
  }
}
