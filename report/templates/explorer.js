// Filters the procedures by the reader's limits. Names are set as text, and never as markup.
(function () {
  "use strict";
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const part = (name) => document.getElementById(`explorer-${name}`);
  const measureNames = data.measures.map((measure) => measure.name);
  const plain = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
  const brief = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
  const shown = (value) => (value === null ? "\u2013" : brief.format(value));

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function fill(select, labels, chosen) {
    select.append(...labels.map((label, value) => element("option", { value }, label)));
    select.selectedIndex = chosen;
    return select;
  }

  function addLimit({ measure, sign, bound }) {
    const remove = element("button", { type: "button" }, "Remove");
    const row = element(
      "div",
      { className: "limit" },
      fill(element("select", { ariaLabel: "Indicator" }), measureNames, measure),
      fill(element("select", { ariaLabel: "Side" }), ["at least", "at most"], sign > 0 ? 0 : 1),
      element("input", { type: "number", step: "any", value: bound, ariaLabel: "Limit" }),
      remove,
    );
    remove.addEventListener("click", () => {
      row.remove();
      update();
    });
    part("limits").append(row);
  }

  function limits() {
    return Array.from(part("limits").children, ({ children: [measure, side, bound] }) => ({
      measure: data.measures[measure.selectedIndex],
      sign: side.selectedIndex ? -1 : 1,
      bound: bound.valueAsNumber,
    })).filter(({ bound }) => !Number.isNaN(bound));
  }

  function draw(x, y, valueOf, remaining, removed, active) {
    const points = (name, which, marker) => ({
      name,
      marker: { size: data.procedures.length > 100 ? 6 : 11, ...marker },
      mode: "markers",
      x: which.map((i) => valueOf(x, i)),
      y: which.map((i) => valueOf(y, i)),
      text: which.map((i) => plain(data.procedures[i])),
      hoverinfo: "text+x+y",
    });
    const line = { type: "line", line: { color: "#D55E00", dash: "dash", width: 1 } };
    const shapes = active.flatMap(({ measure, bound }) => [
      ...(measure === x ? [{ ...line, x0: bound, x1: bound, yref: "paper", y0: 0, y1: 1 }] : []),
      ...(measure === y ? [{ ...line, y0: bound, y1: bound, xref: "paper", x0: 0, x1: 1 }] : []),
    ]);
    const axis = (measure) => ({ title: { text: plain(measure.label) }, automargin: true, zeroline: false });
    Plotly.react(
      part("plot"),
      [
        points("Ruled out", removed, { color: "#8A8F98", symbol: "x-thin-open" }),
        points("Remains", remaining, { color: "#0072B2" }),
      ],
      { xaxis: axis(x), yaxis: axis(y), shapes, showlegend: true, height: 440, margin: { t: 20 } },
      { displayModeBar: false, responsive: true },
    );
  }

  function list(columns, valueOf, remaining) {
    const row = (tag, name, cells) =>
      element("tr", {}, element(tag, { className: "text" }, name), ...cells.map((x) => element(tag, {}, x)));
    const rows = remaining.map((i) => row("td", data.procedures[i], columns.map((x) => shown(valueOf(x, i)))));
    part("table").replaceChildren(
      element("thead", {}, row("th", "Procedure", columns.map((x) => x.name))),
      element("tbody", {}, ...rows),
    );
    part("meanings").textContent = columns.map((x) => `${x.name}: ${x.meaning}.`).join(" ");
  }

  function update() {
    const [x, y] = ["x", "y"].map((name) => data.measures[part(name).selectedIndex]);
    const valueOf = (measure, i) => measure.values[part("scenario").selectedIndex][i];
    const active = limits();
    const meets = (i) =>
      active.every(({ measure, sign, bound }) => {
        const value = valueOf(measure, i);
        return value !== null && sign * (value - bound) >= -1e-9 * Math.abs(bound);
      });
    const all = Array.from(data.procedures.keys()).filter((i) => data.applies[part("scenario").selectedIndex][i]);
    const untested = data.procedures.length - all.length;
    const remaining = all.filter(meets);
    remaining.sort((a, b) => data.yardsticks[a] - data.yardsticks[b] || (y.lowerIsBetter ? 1 : -1) * (valueOf(y, a) - valueOf(y, b)));
    const [kept, total] = [remaining, all].map((some) => some.length.toLocaleString("en"));
    part("count").textContent = `${kept} of ${total} procedures remain.`;
    if (untested) part("count").textContent += ` The test does not apply to ${untested.toLocaleString("en")} more.`;
    draw(x, y, valueOf, remaining, all.filter((i) => !meets(i)), active);
    list([...new Set([y, x, ...active.map(({ measure }) => measure)])], valueOf, remaining);
  }

  fill(part("scenario"), data.scenarios, 0);
  fill(part("x"), measureNames, data.x);
  fill(part("y"), measureNames, data.y);
  data.limits.forEach(addLimit);
  part("add").addEventListener("click", () => {
    const measure = part("x").selectedIndex;
    addLimit({ measure, sign: data.measures[measure].lowerIsBetter ? -1 : 1, bound: "" });
  });
  part("controls").addEventListener("input", update);
  update();
})();
