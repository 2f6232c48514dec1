// Users' names reach the page only through textContent, and plotly only through plain().
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const keys = new Map(data.keys);
const runs = data.runs.map((run, index) => ({ ...run, index, labels: new Map(run.labels) }));
const shown = new Map([...keys].map(([key, values]) => [key, new Set(values)]));

const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#000000", "#56B4E9",
  "#882255", "#999933", "#6A3D9A", "#8C510A", "#E7298A", "#66C2A5", "#888888"];
const DASHES = ["", "7,3", "2,3", "9,3,2,3", "14,5", "2,7"];
const MOST_PANELS = 48;
const MOST_CURVES = 150;
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false };
const FRAME = { margin: { l: 56, r: 10, t: 24, b: 42 }, showlegend: false, font: { size: 12 } };

const byId = (id) => document.getElementById(id);
const plain = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const named = (run, own) =>
  own.filter((key) => run.labels.has(key)).map((key) => `${key}=${run.labels.get(key)}`).join(", ");

function add(parent, tag, text = "", properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties, { textContent: text }));
}

function fill(select, options) {
  const before = select.value;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  if (options.some(([value]) => String(value) === before)) select.value = before;
}

function colourOf(key, value) {
  const values = keys.get(key), place = values.indexOf(value);
  if (place < 0) return "#777777";
  if (values.length <= COLOURS.length) return COLOURS[place];
  return `hsl(${Math.round((place * 137.5 + 205) % 360)},70%,${[38, 52, 28][place % 3]}%)`;
}

const visible = () => runs.filter((run) => [...run.labels].every(([k, v]) => shown.get(k).has(v)));

function drawFilters() {
  byId("filters").replaceChildren();
  for (const [key, values] of keys) {
    if (values.length < 2) continue;
    const field = add(byId("filters"), "fieldset");
    add(field, "legend", key);
    const row = add(field, "div"), own = shown.get(key);
    for (const value of values) {
      const onclick = () => { own.delete(value) || own.add(value); draw(); };
      add(row, "button", value, { onclick }).setAttribute("aria-pressed", own.has(value));
    }
    const all = own.size < values.length;
    const onclick = () => { shown.set(key, new Set(all ? values : [])); draw(); };
    add(row, "button", all ? "all" : "none", { onclick, className: "all" });
  }
}

function traces(run, colour, dash, name) {
  const measure = byId("measure").value, mean = run.mean[measure], half = run.half[measure];
  const common = { x: run.rounds, mode: mean.length > 1 ? "lines" : "markers", marker: { color: colour } };
  const line = { color: colour, width: 2, dash: dash ? dash.replace(/\d+/g, "$&px") : "solid" };
  const curve = { ...common, y: mean, line, meta: run.index };
  curve.hovertemplate = `${plain(name)}<br>%{y} after round %{x}<extra></extra>`;
  if (!half) return [curve];
  if (mean.length < 2) return [{ ...curve, error_y: { array: half, color: colour } }];
  const floor = byId("log").checked ? Math.min(...mean.filter((y) => y > 0)) / 2 : -Infinity;
  const edge = (sign) => mean.map((y, i) => Math.max(floor, y + sign * half[i]));
  const band = { mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: colour, opacity: 0.15 };
  band.x = [...run.rounds, ...[...run.rounds].reverse()];
  return [{ ...band, y: [...edge(1), ...edge(-1).reverse()], hoverinfo: "skip" }, curve];
}

function addToKey(text, colour, dash) {
  const entry = add(byId("key"), "span");
  entry.innerHTML = `<svg width="34" height="8"><path d="M0 4H34" stroke-width="3"/></svg>`;
  entry.querySelector("path").setAttribute("stroke", colour);
  entry.querySelector("path").setAttribute("stroke-dasharray", dash);
  entry.append(text);
}

function drawCurves(chosen) {
  const colourKey = byId("colour").value, splitKey = byId("split").value;
  const differs = (key) => new Set(chosen.map((run) => run.labels.get(key))).size > 1;
  let others = [...keys.keys()].filter((key) => key !== colourKey && key !== splitKey && differs(key));
  // What the colour already tells needs no line style of its own.
  const count = (own) => new Set(chosen.map((run) => named(run, own))).size;
  others = others.filter((key) => count([colourKey, key]) > count([colourKey]));
  // Keys become panels until the line styles are enough for the rest.
  const panelKeys = splitKey && splitKey !== colourKey ? [splitKey] : [];
  while (count(others) > DASHES.length) panelKeys.push(others.pop());
  const styles = [...new Set(chosen.map((run) => named(run, others)))];
  const titles = [...new Set(chosen.map((run) => named(run, panelKeys)))];

  for (const old of byId("panels").querySelectorAll(".js-plotly-plot")) Plotly.purge(old);
  byId("panels").replaceChildren();
  byId("key").replaceChildren();
  for (const value of keys.get(colourKey)) {
    if (chosen.some((run) => run.labels.get(colourKey) === value)) addToKey(value, colourOf(colourKey, value), "");
  }
  if (styles.length > 1) styles.forEach((text, i) => addToKey(text || "otherwise", "#555555", DASHES[i]));

  let drawn = 0;
  const boxes = titles.slice(0, MOST_PANELS).map((title) => {
    const panel = add(byId("panels"), "div");
    add(panel, "h3", title);
    return [add(panel, "div"), chosen.filter((run) => named(run, panelKeys) === title).slice(0, MOST_CURVES)];
  });
  for (const [box, own] of boxes) {
    drawn += own.length;
    const type = byId("log").checked ? "log" : "linear";
    const curves = own.flatMap((run) => {
      const colour = colourOf(colourKey, run.labels.get(colourKey));
      return traces(run, colour, DASHES[styles.indexOf(named(run, others))], named(run, [colourKey, ...others]));
    });
    const hidden = own.filter((run) => type === "log" && run.mean[byId("measure").value].some((y) => y <= 0));
    const names = hidden.map((run) => named(run, [colourKey, ...others])).join("; ");
    const warning = `A logarithmic axis cannot show zero or less, so it hides all or part of: ${names}.`;
    if (hidden.length) add(box.parentNode, "p", warning, { className: "notice" });
    const xaxis = { title: { text: "Round" }, type: byId("log-rounds").checked ? "log" : "linear" };
    if (xaxis.type === "log") xaxis.dtick = 1;
    const yaxis = { title: { text: data.measures[byId("measure").value] }, type, automargin: true };
    Plotly.newPlot(box, curves, { ...FRAME, height: 310, xaxis, yaxis, hovermode: "closest" }, CONFIG);
    box.on("plotly_click", ({ points }) => { byId("run").value = points[0].data.meta; drawRun(); });
  }
  const notes = [...new Set(chosen.map((run) => run.comparator))];
  byId("caption").textContent = [
    chosen.length ? "Means over seeds; bands are 95% intervals. Click a curve to see its run." : "No run is selected.",
    notes.some(Boolean) ? `Regret${notes.length > 1 ? " in some runs" : ""}: ${notes.filter(Boolean).join("; ")}.` : "",
  ].join(" ");
  byId("left-out").textContent = [
    chosen.length < runs.length ? `The buttons above select ${chosen.length} of the ${runs.length} runs.` : "",
    drawn < chosen.length ? `${chosen.length - drawn} selected runs do not fit and are not drawn; select fewer.` : "",
  ].join(" ").trim();
}

function drawRun() {
  const run = runs[byId("run").value];
  byId("command").textContent = run ? run.command : "";
  byId("plays-caption").textContent = run
    ? `Seed ${run.seed}. Blue: how often an element was played, in the recorded rounds. Orange: the comparator holds it.`
    : "";
  if (!run) return Plotly.purge(byId("plays"));
  const rows = run.played.map((_, j) => j);
  const z = run.played.map((digits) => [...digits].map((digit) => digit / 9));
  const played = { type: "heatmap", x: run.edges, y: rows, z, zmin: 0, zmax: 1, ygap: rows.length > 60 ? 0 : 2 };
  Object.assign(played, { colorscale: [[0, "#f4f6f9"], [1, "#1f5f9e"]], showscale: false });
  played.hovertemplate = "played in %{z:.0%} of these rounds<extra></extra>";
  const compared = { x: [], y: [], mode: "lines", line: { color: "#E69F00", width: 4 }, hoverinfo: "skip" };
  run.compared.forEach((digits, j) => {
    for (const span of digits.matchAll(/[5-9]+/g)) {
      compared.x.push(run.edges[span.index], run.edges[span.index + span[0].length], null);
      compared.y.push(j, j, null);
    }
  });
  const yaxis = { title: { text: "Element" }, range: [rows.length - 0.5, -0.5], automargin: true, zeroline: false, showgrid: false };
  if (rows.length <= 40) Object.assign(yaxis, { tickvals: rows, ticktext: rows.map((j) => plain(run.elements[j] ?? String(j))) });
  const xaxis = { title: { text: "Round" }, range: [0, run.edges.at(-1)], showgrid: false };
  const height = 80 + Math.min(640, 18 * rows.length);
  Plotly.newPlot(byId("plays"), [played, compared], { ...FRAME, height, xaxis, yaxis }, CONFIG);
}

function drawTables(place, tables, notes) {
  for (const { title, header, body, footer } of tables) {
    add(place, "h3", title);
    const table = add(place, "table"), names = add(add(table, "thead"), "tr");
    for (const name of header) add(names, "th", name);
    for (const [tag, rows] of [["tbody", body], ["tfoot", footer]]) {
      const part = add(table, tag);
      for (const cells of rows) {
        const row = add(part, "tr");
        cells.forEach(([text, mark], j) => {
          const cell = add(row, "td", "", { className: text ? "" : "empty" });
          cell.dataset.name = tag === "tfoot" && j === 1 ? "against" : header[j];
          add(cell, { best: "b", open: "em" }[mark] ?? "span", mark === "open" ? `${text} ?` : text);
        });
      }
    }
  }
  for (const note of notes) add(place, "p", note, { className: "note" });
}

function fitTables() {
  for (const table of document.querySelectorAll("table")) {
    table.className = "";
    if (table.offsetWidth > table.parentNode.offsetWidth) table.className = "cards";
  }
}

function draw() {
  const chosen = visible();
  drawFilters();
  drawCurves(chosen);
  fill(byId("run"), chosen.map((run) => [run.index, named(run, [...keys.keys()])]));
  drawRun();
}

function start() {
  document.title = document.querySelector("h1").textContent = data.title;
  const names = [...keys.keys()], options = names.map((key) => [key, key]);
  fill(byId("measure"), Object.entries(data.measures));
  fill(byId("colour"), options);
  fill(byId("split"), [["", "nothing"], ...options]);
  const varied = names.filter((key) => keys.get(key).length > 1);
  byId("colour").value = varied[0] ?? names[0];
  const split = varied.slice(1).find((key) => /^delay/.test(key)) ?? varied[1];
  byId("split").value = split ?? "";
  if (keys.has("steps")) {
    shown.set("steps", new Set(["as judged"]));
    byId("measure").value = "expected_regret";
  }
  // A large study opens on a part of itself.
  const crowded = () => visible().length > 8 * (split ? keys.get(split).length : 1);
  for (const key of varied.slice(1).filter((key) => key !== split && key !== "steps").reverse()) {
    if (crowded()) shown.set(key, new Set(keys.get(key).slice(0, 1)));
  }
  for (const id of ["measure", "colour", "split", "log", "log-rounds"]) byId(id).onchange = draw;
  byId("run").onchange = drawRun;
  byId("log-rounds").checked = data.standing.length > 0;
  drawTables(byId("standing"), data.standing, [data.headline]);
  drawTables(byId("tables"), data.tables, data.notes);
  fitTables();
  addEventListener("resize", fitTables);
  draw();
}

start();
