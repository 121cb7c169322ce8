// The two views from above: the whole map, and the car's surroundings.

const mapImage = new Image();

/** Draws in pixels, from points on the map. `x`, `y` is at the middle, at `scale` pixels a metre. */
class Stage {
  constructor(canvas) {
    Object.assign(this, {canvas, x: 0, y: 0, scale: 1, pen: null});
  }

  toScreen(x, y) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  toMap(column, row) {
    return [this.x + (column - this.width / 2) / this.scale, this.y - (row - this.height / 2) / this.scale];
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  /** Calls `draw` with the pen at a pose, counting in metres, magnified by `grown`. */
  at(x, y, yaw, draw, grown = 1) {
    const pen = this.pen;
    pen.save();
    pen.translate(...this.toScreen(x, y));
    pen.scale(this.scale * grown, -this.scale * grown);
    pen.rotate(yaw);
    pen.beginPath();
    draw(pen);
    pen.restore();
  }

  path(points, colour, width, dashes) {
    stroke(this.pen, points.map(([x, y]) => this.toScreen(x, y)), colour, width, dashes);
  }

  /** The label goes above, or for a `side` of -1 below. */
  ring(x, y, pixels, colour, label = "", side = 1) {
    const [column, row] = this.toScreen(x, y), pen = this.pen;
    pen.beginPath();
    pen.arc(column, row, pixels, 0, 2 * Math.PI);
    pen.strokeStyle = colour;
    pen.lineWidth = 1.5;
    pen.stroke();
    write(pen, label, column, row + 4 - side * (pixels + 10), colour, "center");
  }

  shape([x, y, yaw, length, width, radius], colour) {
    this.at(x, y, yaw, pen => {
      pen.rect(-length / 2, -width / 2, length, width);
      pen.moveTo(radius, 0);
      pen.arc(0, 0, radius, 0, 2 * Math.PI);
      pen.fillStyle = colour;
      pen.fill();
    }, Math.max(1, 4 / (this.scale * Math.max(length, width, 2 * radius))));
  }

  /** A car about its centre, never too small to see. */
  car(x, y, yaw, length, width, colour, steer = 0) {
    this.at(x, y, yaw, pen => {
      pen.scale(length, length);
      const side = width / length / 2;
      pen.fillStyle = COLOURS.tyres;
      for (const [along, angle] of [[-0.29, 0], [0.28, steer]]) {
        for (const across of [0.045 - side, side - 0.045]) {
          pen.save();
          pen.translate(along, across);
          pen.rotate(angle);
          pen.fillRect(-0.1, -0.045, 0.2, 0.09);
          pen.restore();
        }
      }
      const half = [[-0.5, 0.7], [-0.17, 0.7], [-0.12, 0.95], [0.08, 0.95], [0.15, 0.62], [0.4, 0.62], [0.5, 0.3]];
      for (const [along, across] of half) pen.lineTo(along, across * side);
      for (const [along, across] of half.reverse()) pen.lineTo(along, -across * side);
      pen.closePath();
      Object.assign(pen, {fillStyle: colour, strokeStyle: COLOURS.panel, lineWidth: 0.07});
      pen.stroke();
      pen.fill();
      pen.fillStyle = COLOURS.panel;
      pen.fillRect(0.02, -0.45 * side, 0.13, 0.9 * side);
    }, Math.max(1, 20 / (this.scale * length)));
  }

  zone(_label, colour, polygon) {
    const rgb = colour.map(part => Math.round(255 * part)), corners = polygon.map(([x, y]) => this.toScreen(x, y));
    stroke(this.pen, [...corners, corners[0]], `rgb(${rgb})`, 1);
    this.pen.fillStyle = `rgba(${rgb},0.2)`;
    this.pen.fill();
  }

  /** In a lighter shade of its colour, over whatever else is drawn there. */
  zoneLabel(label, colour, polygon) {
    const rgb = colour.map(part => Math.round(100 + 155 * part)), corners = polygon.map(([x, y]) => this.toScreen(x, y));
    const middle = corners.reduce((sum, [column]) => sum + column, 0) / corners.length;
    const top = corners.reduce((least, [, row]) => Math.min(least, row), Infinity);
    write(this.pen, label, middle, Math.max(top - 4, top > -40 ? 12 : -99), `rgb(${rgb})`, "center");
  }

  drawGround() {
    this.at(...run.map.origin, pen => {
      pen.imageSmoothingQuality = "high";
      pen.drawImage(mapImage, 0, 0);
    }, run.map.pixel);
    for (const zone of run.zones) this.zone(...zone);
    for (const [xs, ys] of run.lines) this.path(xs.map((x, i) => [x, ys[i]]), COLOURS.line, 1, [4, 5]);
    for (const obstacle of run.obstacles) this.shape(obstacle, COLOURS.obstacles);
    run.goals.forEach(([x, y], i) => this.ring(x, y, 7, COLOURS.text, `goal ${i + 1}`));
  }

  drawScale() {
    const metres = roundStep(45 / this.scale), [right, low] = [this.width - 14, this.height - this.foot];
    stroke(this.pen, [[right - metres * this.scale, low], [right, low]], COLOURS.dim, 1.5);
    write(this.pen, `${+metres.toPrecision(1)} m`, right, low - 6, COLOURS.dim, "right");
  }

  /** Of the steps that end on one pixel, only the last is drawn: laps mostly cover each other. */
  drawDriven(first, last, width) {
    const steps = new Map();
    for (let i = Math.max(first, 0); i < last; i++) {
      const pixel = this.toScreen(trace.x[i + 1], trace.y[i + 1]).map(Math.round).join();
      const from = steps.get(pixel)?.to === i ? steps.get(pixel).from : i;
      steps.delete(pixel);
      steps.set(pixel, {from, to: i + 1});
    }
    for (const {from, to} of steps.values()) {
      this.path([from, to].map(i => [trace.x[i], trace.y[i]]), speedColour(trace.speed[from]), width);
    }
  }

  /** Whatever moves. `shown` says which layers are wanted, and `bold` is the pixels of a scan's hit. */
  drawMoment(t, shown, bold) {
    const view = viewAt(t), car = poseAt(trace, t);
    if (shown.plan) this.path(view.plan, COLOURS.plan, bold);
    for (const actor of shown.actors ? run.actors : []) {
      const {x, y, yaw} = poseAt(actor, t), [length, width] = actor.size;
      if (length) this.car(x, y, yaw, length, width, COLOURS.actors);
      else this.shape([x, y, yaw, ...actor.size], COLOURS.actors);
    }
    this.pen.fillStyle = COLOURS.scan;
    for (const point of shown.scan ? view.scan : []) {
      const [column, row] = this.toScreen(...point);
      this.pen.fillRect(column - bold / 2, row - bold / 2, bold, bold);
    }
    for (const [id, x, y, vx, vy, radius] of shown.objects ? view.objects : []) {
      const after = seconds => [x + vx * (view.age + seconds), y + vy * (view.age + seconds)];
      const speed = Math.hypot(vx, vy), label = speed ? `${id} · ${speed.toFixed(1)} m/s` : `${id}`;
      const pixels = Math.max(radius * this.scale, 3), away = car && y < car.y ? -1 : 1;
      this.path([after(0), after(0.3)], COLOURS.objects, 1.5);
      this.ring(...after(0), pixels, COLOURS.objects, bold > 2 ? label : "", away);
    }
    if (!car) return;
    const {length, width, centre} = run.body;
    const [x, y] = [car.x + centre * Math.cos(car.yaw), car.y + centre * Math.sin(car.yaw)];
    this.car(x, y, car.yaw, length, width, COLOURS.car, trace.steer[car.row] ?? 0);
  }

  drawContact() {
    const last = poseAt(trace, ended);
    if (run.contact) this.ring(last.x, last.y, Math.max(run.body.length * this.scale, 13), COLOURS.bad, "contact");
  }
}

/** The whole run, which is drawn once and kept until the view moves. */
class Overview extends Stage {
  foot = 14;
  still = document.createElement("canvas");

  fit() {
    this.measure();
    let [left, low, right, high] = run.map.bounds;
    trace.x.forEach((x, i) => {
      [left, right] = [Math.min(left, x), Math.max(right, x)];
      [low, high] = [Math.min(low, trace.y[i]), Math.max(high, trace.y[i])];
    });
    this.scale = Math.max(Math.min((this.width - 30) / (right - left + 0.5), (this.height - 56) / (high - low + 0.5)), 1e-6);
    [this.x, this.y] = [(left + right) / 2, (low + high) / 2 - 10 / this.scale];
    this.moved();
  }

  moved() {
    this.pen = freshPen(this.still, this.width, this.height);
    this.drawGround();
    for (const {x, y} of run.actors) this.path(x.map((_, i) => [x[i], y[i]]), COLOURS.line, 1);
    this.drawDriven(0, trace.t.length - 1, 3);
    if (trace.t.length) this.ring(trace.x[0], trace.y[0], 5, COLOURS.text, "start");
    for (const {name, x, y} of run.corners.length > 1 ? run.corners : []) this.ring(x, y, 2, COLOURS.text, name.split(" ")[0]);
    for (const zone of run.zones) this.zoneLabel(...zone);
    this.drawContact();
  }

  draw(t, shown) {
    this.pen = freshPen(this.canvas);
    this.pen.drawImage(this.still, 0, 0, this.width, this.height);
    this.drawMoment(t, {...shown, plan: false}, 1.5);
    this.drawScale();
  }

  /** When the car was at a place on the screen; of several passes, the one nearest to `t`. */
  timeAt(column, row, t) {
    const [x, y] = this.toMap(column, row);
    const cost = i => {
      const pixels = Math.hypot(trace.x[i] - x, trace.y[i] - y) * this.scale;
      return pixels > 12 ? Infinity : pixels + 6 * Math.log1p(Math.abs(trace.t[i] - t) / 10);
    };
    const best = trace.t.reduce((found, _, i) => (cost(i) < cost(found) ? i : found), 0);
    return cost(best) < Infinity ? trace.t[best] : t;
  }
}

class Closeup extends Stage {
  foot = 44;
  span = 8;  // m across the shorter side

  draw(t, shown) {
    this.measure();
    const car = poseAt(trace, t), [left, low, right, high] = run.map.bounds;
    const {x, y, yaw} = car ?? {x: (left + right) / 2, y: (low + high) / 2, yaw: 0};
    this.scale = Math.min(this.width, this.height) / this.span;
    [this.x, this.y] = [x + 0.15 * this.span * Math.cos(yaw), y + 0.15 * this.span * Math.sin(yaw)];
    this.pen = freshPen(this.canvas);
    this.drawGround();
    if (car) this.drawDriven(indexAt(trace.t, t - 3), car.row, 3);
    for (const zone of run.zones) this.zoneLabel(...zone);
    this.drawMoment(t, shown, 2.5);
    if (t >= ended) this.drawContact();
    this.drawScale();
  }
}
