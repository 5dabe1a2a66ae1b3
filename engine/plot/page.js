// Hover values and zoom for the charts that svg.cpp draws. All data is read back from the drawing itself.
"use strict";
const tip = document.getElementById("tip");
const lasso = document.getElementById("lasso");

// Places along an axis are shares of its full range, from 0 to 1. `low` and `high` are the part in view.
class Axis {
  constructor(from, to, logarithmic) {
    Object.assign(this, { from, to, logarithmic, low: 0, high: 1 });
  }
  plain(share) {
    return this.from + share * (this.to - this.from);
  }
  inView(share) {
    return (share - this.low) / (this.high - this.low);
  }
  fromView(part) {
    return this.low + part * (this.high - this.low);
  }
  text(share) {
    if (this.logarithmic) return (10 ** this.plain(share)).toPrecision(4);
    const unit = 10 ** Math.floor(Math.log10(Math.abs(this.to - this.from)) - 5);
    return String(+(Math.round(this.plain(share) / unit) * unit).toPrecision(15));
  }
  ticks(most) {
    const [low, high] = [this.plain(this.low), this.plain(this.high)];
    const decade = 10 ** Math.floor(Math.log10((high - low) / most));
    const gap = decade * [1, 2, 5, 10].find((m) => m * decade * most >= high - low);
    const values = Array.from({ length: most + 1 }, (_, k) => (Math.ceil(low / gap) + k) * gap);
    return values.filter((value) => value <= high).map((value) => ({
      part: (value - low) / (high - low),
      label: this.logarithmic ? (10 ** value).toExponential(gap < 1 ? 2 : 0) : String(+value.toPrecision(13)),
    }));
  }
}

// The cells of a raster. Its group is drawn in units of one cell, with a stroke for each run of one colour.
class Cells {
  constructor(group) {
    this.matrix = group.transform.baseVal.getItem(0).matrix;
    this.names = [...group.querySelectorAll("desc")].map((name) => name.textContent);
    this.runs = this.names.map(() => []);
    for (const path of group.querySelectorAll("path")) {
      let [row, end] = [0, 0];
      for (const [, move, across, up, length] of path.getAttribute("d").matchAll(/([Mm])(\d+) (\d+)h(\d+)/g)) {
        const begin = +across + (move === "m" ? end : 0);
        [row, end] = [move === "m" ? row : +up, begin + +length];
        this.runs[row].push({ begin, end, value: path.dataset.name });
      }
    }
  }
  // `pixel` is along the unzoomed chart, and `share` up it.
  at(pixel, share) {
    const row = Math.min(Math.floor(share * this.names.length), this.names.length - 1);
    const column = (pixel - this.matrix.e) / this.matrix.a;
    const run = this.runs[row].find(({ begin, end }) => begin <= column && column <= end);
    return { name: this.names[row], value: run?.value };
  }
}

const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);

class Chart {
  constructor(group) {
    const [x0, x1, y0, y1] = group.dataset.range.split(" ").map(Number);
    const is = (kind) => group.dataset.kind.includes(kind);
    Object.assign(this, { group, stacked: is("stacked"), lanes: is("lanes"), index: is("index") });
    this.x = new Axis(x0, x1, is("logx"));
    this.y = new Axis(y0, y1, is("logy"));
    this.frame = group.querySelector(".frame");
    this.width = this.frame.width.baseVal.value;
    this.height = this.frame.height.baseVal.value;
    this.ticks = group.querySelector(".ticks");
    this.firstTicks = this.ticks.innerHTML;
    const series = [...group.querySelectorAll(".series")].map((path) => ({
      ...path.dataset,
      dashed: path.hasAttribute("stroke-dasharray"),
      spots: [...path.getAttribute("d").matchAll(/[ML]([-+.\de]+) ([-+.\de]+)/g)].map((match) => ({
        x: match[1] / this.width, y: 1 - match[2] / this.height, name: path.dataset.name })),
    }));
    this.spots = series.flatMap(({ spots }) => spots);
    // The variables of a run. The first is drawn last, and what is dashed is a jump.
    this.curves = series.filter(({ name, dashed, spots }) => name && !dashed && spots.length).reverse();
    this.cells = group.querySelector(".cells") && new Cells(group.querySelector(".cells"));
    this.frame.onmousemove = (event) => this.describe(event);
    this.frame.onmouseleave = () => (tip.style.display = "none");
    this.frame.onmousedown = (event) => (drag = { chart: this, event });
    this.frame.ondblclick = () => this.zoom([0, 1], [0, 1]);
  }
  family() {
    return this.stacked ? charts.filter((other) => other.stacked) : [this];
  }
  under(event) {
    const box = this.frame.getBoundingClientRect();
    const clamp = (part) => Math.min(1, Math.max(0, part));
    return { x: this.x.fromView(clamp((event.clientX - box.left) / box.width)),
             y: this.y.fromView(clamp((box.bottom - event.clientY) / box.height)) };
  }
  nearest(place, spots = this.spots) {
    const distance = (spot) => Math.hypot(this.width * (this.x.inView(spot.x) - this.x.inView(place.x)),
      (this.stacked && !this.index ? 1e-6 : this.height) * (this.y.inView(spot.y) - this.y.inView(place.y)));
    return spots.reduce((best, spot) => (distance(spot) < distance(best) ? spot : best), spots[0]);
  }
  // What is under the pointer, if that is not a curve against time.
  own(spot) {
    const { y, yUnit, heat } = this.group.dataset;
    if (this.cells) {
      const { name, value } = this.cells.at(spot.x * this.width, spot.y);
      if (this.index) return [name, `${heat} ≈ ${value ?? 0}`];
      return [value === undefined ? name : `${name} ${heat ? "≈" : "="} ${value}`];
    }
    if (this.index) return [`${y} = ${Math.round(this.y.plain(spot.y))}`];
    return this.stacked || this.lanes || !this.spots.length ? [] : [withUnit(`${y} = ${this.y.text(spot.y)}`, yUnit)];
  }
  curvesAt(spot) {
    return this.curves.map(({ name, unit, spots }) =>
      withUnit(`${name} = ${this.y.text(this.nearest(spot, spots).y)}`, unit));
  }
  describe(event) {
    const place = this.under(event);
    const spot = (this.lanes ? null : this.nearest(place)) ?? place;
    const { x, xUnit } = this.group.dataset;
    const lines = [withUnit(`${x || "t"} = ${this.x.text(spot.x)}`, xUnit), ...this.own(spot)];
    if (spot.name && !this.stacked) lines.unshift(spot.name);
    // All the entries of every array would make the tip taller than the window.
    const mostCurvesElsewhere = 3;
    for (const chart of this.stacked ? this.family() : [])
      if (chart === this || chart.curves.length <= mostCurvesElsewhere) lines.push(...chart.curvesAt(spot));
    tip.textContent = lines.join("\n");
    tip.style.cssText = `display:block;top:${event.clientY + 14}px;left:${Math.min(event.clientX + 14, innerWidth - 200)}px`;
  }
  zoom(across, up) {
    for (const chart of this.family()) {
      [chart.x.low, chart.x.high] = across;
      if (!chart.lanes && !chart.index) [chart.y.low, chart.y.high] = chart.stacked ? chart.heightsInView() : up;
      chart.redraw();
    }
  }
  heightsInView() {
    const heights = this.spots.filter(({ x }) => x >= this.x.low && x <= this.x.high).map(({ y }) => y);
    const [low, high] = [heights.reduce((a, b) => Math.min(a, b), 1), heights.reduce((a, b) => Math.max(a, b), 0)];
    return high > low && this.x.high - this.x.low < 1 ? [low - 0.05 * (high - low), high + 0.05 * (high - low)] : [0, 1];
  }
  redraw() {
    const { x, y, width, height } = this;
    this.group.querySelector(".view").setAttribute("viewBox",
      [width * x.low, height * (1 - y.high), width * (x.high - x.low), height * (y.high - y.low)].join(" "));
    const across = x.ticks(Math.floor(width / 90)).map(({ part, label }) =>
      `<path class='grid' d='M${part * width} 0v${height}'/>` +
      (this.group.dataset.x ? `<text x='${part * width}' y='${height + 15}' text-anchor='middle'>${label}</text>` : ""));
    const up = (this.lanes ? [] : y.ticks(Math.floor(height / 24))).map(({ part, label }) =>
      `<path class='grid' d='M0 ${(1 - part) * height}h${width}'/>` +
      `<text x='-6' y='${(1 - part) * height + 4}' text-anchor='end'>${label}</text>`);
    this.ticks.innerHTML = x.high - x.low === 1 ? this.firstTicks : [...across, ...up].join("");
  }
}

let drag = null;
const charts = [...document.querySelectorAll(".chart")].map((group) => new Chart(group));

addEventListener("mousemove", ({ clientX, clientY }) => {
  if (!drag) return;
  const [x, y] = [drag.event.clientX, drag.event.clientY];
  lasso.style.cssText = `display:block;left:${Math.min(x, clientX)}px;top:${Math.min(y, clientY)}px;` +
    `width:${Math.abs(x - clientX)}px;height:${Math.max(4, Math.abs(y - clientY))}px`;
});

addEventListener("mouseup", (event) => {
  if (drag && Math.abs(event.clientX - drag.event.clientX) > 4) {
    const ends = [drag.event, event].map((end) => drag.chart.under(end));
    const [across, up] = ["x", "y"].map((axis) => ends.map((end) => end[axis]).sort((a, b) => a - b));
    const tall = Math.abs(event.clientY - drag.event.clientY) > 4 && up[1] > up[0];
    if (across[1] - across[0] > 1e-6) drag.chart.zoom(across, tall ? up : [drag.chart.y.low, drag.chart.y.high]);
  }
  drag = null;
  lasso.style.display = "none";
});
