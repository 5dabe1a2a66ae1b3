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

class Chart {
  constructor(group) {
    const [x0, x1, y0, y1] = group.dataset.range.split(" ").map(Number);
    const is = (kind) => group.dataset.kind.includes(kind);
    Object.assign(this, { group, stacked: is("stacked"), lanes: is("lanes") });
    this.x = new Axis(x0, x1, is("logx"));
    this.y = new Axis(y0, y1, is("logy"));
    this.frame = group.querySelector(".frame");
    this.width = this.frame.width.baseVal.value;
    this.height = this.frame.height.baseVal.value;
    this.ticks = group.querySelector(".ticks");
    this.firstTicks = this.ticks.innerHTML;
    this.spots = [...group.querySelectorAll(".series")].flatMap((path) =>
      [...path.getAttribute("d").matchAll(/[ML]([-+.\de]+) ([-+.\de]+)/g)].map((match) => ({
        x: match[1] / this.width, y: 1 - match[2] / this.height, name: path.dataset.name })));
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
  nearest(place) {
    const distance = (spot) => Math.hypot(this.width * (this.x.inView(spot.x) - this.x.inView(place.x)),
      (this.stacked ? 1e-6 : this.height) * (this.y.inView(spot.y) - this.y.inView(place.y)));
    return this.spots.reduce((best, spot) => (distance(spot) < distance(best) ? spot : best), this.spots[0]);
  }
  describe(event) {
    const place = this.under(event);
    const spot = (this.lanes ? null : this.nearest(place)) ?? place;
    const lines = [`${this.group.dataset.x || "t"} = ${this.x.text(spot.x)}`];
    if (spot.name && !this.stacked) lines.unshift(spot.name);
    for (const chart of this.family().filter((other) => !other.lanes && other.spots.length))
      lines.push(`${chart.group.dataset.y} = ${chart.y.text((chart === this ? spot : chart.nearest(spot)).y)}`);
    tip.textContent = lines.join("\n");
    tip.style.cssText = `display:block;top:${event.clientY + 14}px;left:${Math.min(event.clientX + 14, innerWidth - 200)}px`;
  }
  zoom(across, up) {
    for (const chart of this.family()) {
      [chart.x.low, chart.x.high] = across;
      if (!chart.lanes) [chart.y.low, chart.y.high] = chart.stacked ? chart.heightsInView() : up;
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
