// Draws the report from the data that page.py collects. Start reading at start(), at the end.
// Names from users must stay text: they reach the page only through textContent, and plotly only through escapeText().
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const keys = new Map(data.keys), allKeys = [...keys.keys()];
const learnerColours = new Map(data.learnerColours);
// A run's labels choose its colour and panel. The filters use its values, which may add more, such as delay=0 for OAGD.
const runs = data.runs.map((run, index) =>
  ({ ...run, index, labels: new Map(run.labels), values: new Map([...run.labels, ...run.foundBy]) }));
const shown = new Map([...keys].map(([key, values]) => [key, new Set(values)]));
const CONTROLS = ["measure", "colour", "split", "log", "log-rounds"];
let initialView; // the view that is shown when the URL specifies none

const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#000000", "#56B4E9",
  "#882255", "#999933", "#6A3D9A", "#8C510A", "#E7298A", "#66C2A5", "#888888"];
const DASHES = ["", "7,3", "2,3", "9,3,2,3", "14,5", "2,7"];
const MAX_PANELS = 48;
const MAX_CURVES = 150;
const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false, modeBarButtonsToRemove: ["toImage"] };
const FRAME = { margin: { l: 56, r: 10, t: 24, b: 42 }, showlegend: false, font: { size: 12 } };

const byId = (id) => document.getElementById(id);
const escapeText = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const shorten = (text) => text.replace(/^(.{35}).{2,}(.{15})$/u, "$1…$2");
// Return a run's labels for the given keys as text, such as "algo=doagd, delay=500".
const labelText = (run, labelKeys) =>
  labelKeys.filter((key) => run.labels.has(key)).map((key) => `${key}=${run.labels.get(key)}`).join(", ");

// Append a note such as "no delay" to a name, if all runs of the subset share it but not all selected runs do.
function withNote(name, subset, chosen) {
  const allHaveIt = (some) => some.every((run) => run.note === subset[0].note);
  return subset[0].note && allHaveIt(subset) && !allHaveIt(chosen) ? `${name} (${subset[0].note})` : name;
}

// Append a new element with this text to the parent, and return it.
function add(parent, tag, text = "", properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties, { textContent: text }));
}

// Replace a menu's options, which selects the first.
function setOptions(select, options) {
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
}

function colourOf(key, value) {
  if (key === "algo" && learnerColours.has(value)) return learnerColours.get(value);
  const values = keys.get(key), place = values.indexOf(value);
  if (place < 0) return "#777777";
  if (values.length <= COLOURS.length) return COLOURS[place];
  return `hsl(${Math.round((place * 137.5 + 205) % 360)},70%,${[38, 52, 28][place % 3]}%)`;
}

// Return whether all of these key-value pairs are selected in the filters.
const passesFilters = (values) => [...values].every(([key, value]) => shown.get(key).has(value));

// Sort runs by the listed order of the keys' values, so that 500 comes before 1000.
function sortRuns(chosen, sortKeys) {
  const place = (run, key) => keys.get(key).indexOf(run.values.get(key));
  const gaps = (a, b) => sortKeys.map((key) => place(a, key) - place(b, key));
  return [...chosen].sort((a, b) => gaps(a, b).find(Boolean) ?? 0);
}

// Return the state of all controls and filters as URL parameters.
function currentView() {
  const view = new URLSearchParams();
  for (const id of CONTROLS) view.set(id, byId(id).type === "checkbox" ? byId(id).checked : byId(id).value);
  for (const [key, values] of keys) view.set(`only.${key}`, JSON.stringify(values.filter((v) => shown.get(key).has(v))));
  view.set("run", byId("run").value);
  return view;
}

// Store in the URL whatever differs from the initial view, then redraw from the URL.
function changeView() {
  const changes = [...currentView()].filter(([name, value]) => initialView.get(name) !== value);
  const address = `#${new URLSearchParams(changes)}`;
  if (address !== (location.hash || "#")) history.pushState(null, "", address);
  drawFromUrl();
}

// Set the controls from the URL, and redraw the table and the plots. Nothing is kept from the previous view.
function drawFromUrl() {
  const address = new URLSearchParams(location.hash.slice(1));
  const requested = (name) => address.get(name) ?? initialView.get(name);
  const choose = (select, name) => {
    const offered = [...select.options].map((option) => option.value);
    select.value = [requested(name), initialView.get(name)].find((value) => offered.includes(value)) ?? offered[0];
  };
  for (const id of CONTROLS) {
    if (byId(id).type === "checkbox") byId(id).checked = requested(id) === "true";
    else choose(byId(id), id);
  }
  for (const [key, values] of keys) {
    try {
      shown.set(key, new Set(JSON.parse(requested(`only.${key}`)).filter((value) => values.includes(value))));
    } catch {
      shown.set(key, new Set(values));
    }
  }
  const chosen = sortRuns(runs.filter((run) => passesFilters(run.values)), allKeys);
  setOptions(byId("run"), chosen.map((run) => [run.index, labelText(run, allKeys)]));
  choose(byId("run"), "run");
  markFilters();
  drawFinals(chosen);
  drawCurves(chosen);
  drawRun();
}

// Create the filter buttons. They are created only once, so that they keep the keyboard's focus.
function addFilters() {
  for (const [key, values] of keys) {
    if (values.length < 2) continue;
    const field = add(byId("filters"), "fieldset");
    add(field, "legend", key);
    const row = add(field, "div");
    for (const value of values) {
      const onclick = () => { shown.get(key).delete(value) || shown.get(key).add(value); changeView(); };
      add(row, "button", value, { onclick, key });
    }
    const onclick = () => { shown.set(key, new Set(shown.get(key).size < values.length ? values : [])); changeView(); };
    add(row, "button", "", { onclick, key, className: "all" });
  }
}

function markFilters() {
  for (const button of byId("filters").querySelectorAll("button")) {
    const selected = shown.get(button.key);
    if (button.className === "all") button.textContent = selected.size < keys.get(button.key).length ? "all" : "none";
    else button.setAttribute("aria-pressed", selected.has(button.textContent));
  }
}

// Return a hint for each selected value whose runs are all hidden by the other filters.
function hintsForHiddenRuns(chosen) {
  const sentences = [];
  for (const [key, values] of chosen.length ? keys : []) {
    for (const value of values.filter((each) => shown.get(key).has(each))) {
      const subset = runs.filter((run) => run.values.get(key) === value);
      if (!subset.length || subset.some((run) => passesFilters(run.values))) continue;
      const needs = subset.map((run) => [...run.values].filter(([k, v]) => !shown.get(k).has(v)));
      const fewest = needs.reduce((a, b) => (b.length < a.length ? b : a));
      sentences.push(`To see ${key}=${value}, also select ${fewest.map(([k, v]) => `${k}=${v}`).join(" and ")}.`);
    }
  }
  return sentences;
}

// Draw the table of final values, and the notices about failed and hidden runs.
function drawFinals(chosen) {
  const measure = byId("measure").value;
  const columns = [
    ...allKeys.map((key) => [key, (run) => run.values.get(key)]),
    [data.measures[measure], (run) => run.final[measure]],
    ["round", (run) => String(run.rounds.at(-1))],
    ["seeds", (run) => String(run.seeds)],
    ["selected by tuning", (run) => run.tuned],
    ["note", (run) => run.note],
  ].filter(([, cell]) => chosen.some(cell));
  const body = chosen.map((run) => columns.map(([, cell]) => [cell(run) ?? "", ""]));
  byId("finals").replaceChildren();
  drawTables(byId("finals"), [{ title: "", header: columns.map(([name]) => name), body, footer: [] }], []);
  byId("finals-caption").textContent = `${data.caption} Means over seeds ± the half-width of their 95% confidence intervals.`;
  byId("absent").replaceChildren();
  for (const { labels, text } of data.absent) if (passesFilters(labels)) add(byId("absent"), "p", text, { className: "notice" });
  const count = chosen.length < runs.length ? `The buttons above select ${chosen.length} of the ${runs.length} runs.` : "";
  byId("left-out").textContent = [count, ...hintsForHiddenRuns(chosen)].join(" ").trim();
  fitTables();
}

// Break a text into escaped lines of at most this many characters.
function wrapText(text, width) {
  return (text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S{${width}}`, "gu")) ?? []).map(escapeText);
}

// Download a plot as a PNG file, with the title, legend and notes that the page shows outside the plot.
function savePicture(plot, title, notes) {
  const above = wrapText(title, 100), below = notes.flatMap((note) => wrapText(note, 120));
  const names = plot.data.map((trace) => (trace.showlegend ? wrapText(trace.meta.name, 44) : []));
  const traces = plot.data.map((trace, i) => ({ ...trace, name: names[i].join("<br>") }));
  // A legend that is taller than the axes would scroll, and so lose entries.
  const legendHeight = names.reduce((sum, lines) => sum + (lines.length ? 16 * lines.length + 5 : 0), 20);
  // The title and the notes start where the axes do, so long names on the y axis need a wider picture.
  const tickWidth = 8 * Math.max(0, ...(plot.layout.yaxis.ticktext ?? []).map((tick) => tick.length));
  const margin = { l: 70 + tickWidth, r: 20, t: 30 + 20 * above.length, b: 70 + 16 * below.length };
  const height = Math.max(400, plot.offsetHeight, legendHeight) + margin.t + margin.b;
  const text = { xref: "paper", yref: "paper", x: 0, xanchor: "left", align: "left", showarrow: false };
  const annotations = [
    { ...text, text: above.join("<br>"), y: 1, yshift: 12, yanchor: "bottom", font: { size: 15 } },
    { ...text, text: below.join("<br>"), y: 0, yshift: -55, yanchor: "top" },
  ];
  const layout = { ...plot.layout, margin, annotations, showlegend: true };
  Plotly.downloadImage({ data: traces, layout }, { format: "png", width: 1000 + tickWidth, height, scale: 2, filename: data.title });
}

// Draw a plot of this height in pixels. Its title and notes appear only in its saved picture.
function drawPlot(box, traces, layout, { height, title, notes }) {
  // The height is the box's, because plotly deletes layout.height whenever it resizes a plot.
  box.style.height = `${height}px`;
  const save = { name: "Save as a picture", icon: Plotly.Icons.camera, click: (plot) => savePicture(plot, title, notes) };
  Plotly.newPlot(box, traces, { ...FRAME, ...layout }, { ...CONFIG, modeBarButtonsToAdd: [save] });
}

// Return the plotly traces of a run: its mean curve and, with several seeds, its 95% interval.
function traces(run, colour, dash, name) {
  const measure = byId("measure").value, mean = run.mean[measure], half = run.half[measure];
  const common = { x: run.rounds, mode: mean.length > 1 ? "lines" : "markers", marker: { color: colour } };
  const line = { color: colour, width: 2, dash: dash ? dash.replace(/\d+/g, "$&px") : "solid" };
  const curve = { ...common, y: mean, line, meta: { run: run.index, name }, showlegend: true };
  curve.hovertemplate = `${escapeText(name)}<br>%{y} after round %{x}<extra></extra>`;
  if (!half) return [curve];
  if (mean.length < 2) return [{ ...curve, error_y: { array: half, color: colour } }];
  // On a logarithmic axis, plotly runs an edge that is not positive off the bottom of the plot.
  const edge = (sign) => mean.map((y, i) => y + sign * half[i]);
  const band = { mode: "lines", line: { width: 0 }, fill: "toself", fillcolor: colour, opacity: 0.15, showlegend: false };
  band.x = [...run.rounds, ...[...run.rounds].reverse()];
  return [{ ...band, y: [...edge(1), ...edge(-1).reverse()], hoverinfo: "skip" }, curve];
}

function addToLegend(text, colour, dash) {
  const entry = add(byId("key"), "span");
  entry.innerHTML = `<svg width="34" height="8"><path d="M0 4H34" stroke-width="3"/></svg>`;
  entry.querySelector("path").setAttribute("stroke", colour);
  entry.querySelector("path").setAttribute("stroke-dasharray", dash);
  entry.append(text);
}

// Draw the selected runs, distinguished by colour, then by panel and line style.
function drawCurves(chosen) {
  const colourKey = byId("colour").value, splitKey = byId("split").value;
  const differs = (key) => new Set(chosen.map((run) => run.labels.get(key))).size > 1;
  let others = allKeys.filter((key) => key !== colourKey && key !== splitKey && differs(key));
  // A key that the colour already determines needs no line style.
  const count = (labelKeys) => new Set(chosen.map((run) => labelText(run, labelKeys))).size;
  others = others.filter((key) => count([colourKey, key]) > count([colourKey]));
  // Keys become panels until the line styles are enough for the rest.
  const panelKeys = splitKey && splitKey !== colourKey ? [splitKey] : [];
  while (count(others) > DASHES.length) panelKeys.push(others.pop());
  const styles = [...new Set(sortRuns(chosen, others).map((run) => labelText(run, others)))];
  // A run that lacks a key is drawn in the panels of all its values.
  const fits = (run, panel) => panelKeys.every((key) => !run.labels.has(key) || run.labels.get(key) === panel.labels.get(key));
  const examples = [...new Map(sortRuns(chosen, panelKeys).map((run) => [labelText(run, panelKeys), run])).values()];
  const panels = examples.filter((a) => !examples.some((b) => a !== b && fits(a, b)));

  for (const old of byId("panels").querySelectorAll(".js-plotly-plot")) Plotly.purge(old);
  byId("panels").replaceChildren();
  byId("key").replaceChildren();
  for (const value of keys.get(colourKey)) {
    const subset = chosen.filter((run) => run.labels.get(colourKey) === value);
    if (subset.length) addToLegend(withNote(value, subset, chosen), colourOf(colourKey, value), "");
  }
  if (styles.length > 1) styles.forEach((text, i) => addToLegend(text || "otherwise", "#555555", DASHES[i]));

  const boxes = panels.slice(0, MAX_PANELS).map((example) => {
    const panel = add(byId("panels"), "div"), title = labelText(example, panelKeys);
    add(panel, "h3", title);
    const loss = labelText(example, panelKeys.filter((key) => /^(adversary|adversary.path|losses)$/.test(key)));
    const fitting = chosen.filter((run) => fits(run, example));
    return { box: add(panel, "div"), title, loss, subset: fitting.slice(0, MAX_CURVES), total: fitting.length };
  });
  const seeds = [...new Set(chosen.map((run) => run.seeds))].join(" or ");
  const caption = `${data.caption} ${seeds === "1" ? "One seed" : `Means over ${seeds} seeds; bands are 95% intervals`}.`;
  const common = allKeys.filter((key) => !differs(key) && !panelKeys.includes(key));
  for (const { box, title, subset, total } of boxes) {
    const type = byId("log").checked ? "log" : "linear";
    const curves = subset.flatMap((run) => {
      const colour = colourOf(colourKey, run.labels.get(colourKey));
      const name = withNote(labelText(run, [colourKey, ...others]), [run], chosen);
      return traces(run, colour, DASHES[styles.indexOf(labelText(run, others))], name);
    });
    const hidden = subset.filter((run) => type === "log" && run.mean[byId("measure").value].some((y) => y <= 0));
    const names = hidden.map((run) => labelText(run, [colourKey, ...others])).join("; ");
    const warnings = [];
    if (hidden.length) warnings.push(`A logarithmic axis cannot show zero or less, so it hides all or part of: ${names}.`);
    if (subset.length < total) warnings.push(`Only the first ${subset.length} of this panel's ${total} curves are drawn.`);
    for (const warning of warnings) add(box.parentNode, "p", warning, { className: "notice" });
    const xaxis = { title: { text: "Round" }, type: byId("log-rounds").checked ? "log" : "linear" };
    if (xaxis.type === "log") xaxis.dtick = 1;
    const yaxis = { title: { text: data.measures[byId("measure").value] }, type, automargin: true };
    const heading = [data.title, title, labelText(subset[0], common)].filter(Boolean).join(", ");
    drawPlot(box, curves, { xaxis, yaxis, hovermode: "closest" }, { height: 310, title: heading, notes: [caption, ...warnings] });
    box.on("plotly_click", ({ points }) => { byId("run").value = points[0].data.meta.run; changeView(); });
  }
  // Panels share their scale, unless they show different losses.
  const ranges = boxes.map(({ box }) => [...box.layout.yaxis.range]);
  for (const { box, loss } of boxes.length > 1 ? boxes : []) {
    const alike = ranges.filter((_, i) => boxes[i].loss === loss).flat();
    Plotly.relayout(box, { "yaxis.range": [Math.min(...alike), Math.max(...alike)] });
  }
  byId("caption").textContent = chosen.length ? `${caption} Click a curve to see its run.` : "No run is selected.";
  const missing = chosen.length - new Set(boxes.flatMap(({ subset }) => subset)).size;
  byId("too-many").textContent = missing ? `${missing} selected runs are not drawn, because they do not fit. Select fewer runs.` : "";
}

// Return the tooltip of the heat map's cell for this element and this span of rounds.
function describeCell(run, element, span) {
  const name = element in run.elements ? ` (${escapeText(run.elements[element])})` : "";
  const first = run.edges[span] + 1, last = run.edges[span + 1], percentage = run.played[element][span];
  const played = first === last
    ? `${percentage ? "played" : "not played"} in round ${last}`
    : `played in ${percentage}% of the recorded rounds from ${first} to ${last}`;
  return `Element ${element}${name}<br>${played}`;
}

// Draw the heat map of the chosen run's played sets, and show the command that repeats it.
function drawRun() {
  const run = runs[byId("run").value];
  byId("command").textContent = run ? run.command : "";
  byId("command-note").textContent = run ? run.whereToRun : "";
  byId("plays-caption").textContent = run
    ? `Seed ${run.seed}. Blue: how often an element was played, in the recorded rounds. Orange: the element is in the comparator.`
    : "";
  Plotly.purge(byId("plays"));
  byId("plays").hidden = !run;
  if (!run) return;
  const rows = run.played.map((_, j) => j);
  const z = run.played.map((percentages) => percentages.map((percentage) => percentage / 100));
  const played = { type: "heatmap", x: run.edges, y: rows, z, zmin: 0, zmax: 1, ygap: rows.length > 60 ? 0 : 2 };
  Object.assign(played, { colorscale: [[0, "#f4f6f9"], [1, "#1f5f9e"]], showscale: false });
  played.text = run.played.map((percentages, j) => percentages.map((_, span) => describeCell(run, j, span)));
  played.hoverinfo = "text";
  const compared = { x: [], y: [], mode: "lines", line: { color: "#E69F00", width: 4 }, hoverinfo: "skip" };
  Object.assign(compared, { meta: { name: "in the comparator" }, showlegend: true });
  run.compared.forEach((digits, j) => {
    for (const span of digits.matchAll(/1+/g)) {
      compared.x.push(run.edges[span.index], run.edges[span.index + span[0].length], null);
      compared.y.push(j, j, null);
    }
  });
  const yaxis = { title: { text: "Element" }, range: [rows.length - 0.5, -0.5], automargin: true, zeroline: false, showgrid: false };
  if (rows.length <= 40) Object.assign(yaxis, { tickvals: rows, ticktext: rows.map((j) => escapeText(shorten(run.elements[j] ?? String(j)))) });
  const xaxis = { title: { text: "Round" }, range: [0, run.edges.at(-1)], showgrid: false };
  const height = 80 + Math.min(640, 18 * rows.length);
  const title = `${data.title}, ${labelText(run, allKeys)}`, notes = [data.caption, byId("plays-caption").textContent];
  drawPlot(byId("plays"), [played, compared], { xaxis, yaxis }, { height, title, notes });
}

function drawTables(place, tables, notes) {
  for (const { title, header, body, footer } of tables) {
    if (title) add(place, "h3", title);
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

// Show each table that is wider than the window as a list of cards.
function fitTables() {
  for (const table of document.querySelectorAll("table")) {
    table.className = "";
    if (table.offsetWidth > table.parentNode.offsetWidth) table.className = "cards";
  }
}

// Lay the page out for paper, or for the window again. A browser does not wait for plots to resize themselves before it prints.
function setPaperWidth(isPrinting) {
  document.body.classList.toggle("paper", isPrinting);
  fitTables();
  for (const plot of document.querySelectorAll(".js-plotly-plot:not([hidden])")) Plotly.relayout(plot, { autosize: true });
}

// Choose the initial view and draw the page.
function start() {
  document.title = document.querySelector("h1").textContent = data.title;
  const options = allKeys.map((key) => [key, key]);
  setOptions(byId("measure"), Object.entries(data.measures));
  setOptions(byId("colour"), options);
  setOptions(byId("split"), [["", "nothing"], ...options]);
  const varied = allKeys.filter((key) => keys.get(key).length > 1);
  byId("colour").value = varied[0] ?? allKeys[0];
  const split = varied.slice(1).find((key) => /^delay/.test(key)) ?? varied[1];
  byId("split").value = split ?? "";
  if (keys.has("steps")) {
    shown.set("steps", new Set(["as ranked"]));
    byId("measure").value = "expected_regret";
  }
  // A large study opens with some filters applied, so that its panels stay readable.
  const visible = () => runs.filter((run) => passesFilters(run.values));
  const crowded = () => visible().length > 8 * (split ? keys.get(split).length : 1);
  for (const key of varied.slice(1).filter((key) => ![split, "steps", "feedback"].includes(key)).reverse()) {
    if (crowded()) shown.set(key, new Set(keys.get(key).slice(0, 1)));
  }
  for (const id of [...CONTROLS, "run"]) byId(id).onchange = changeView;
  byId("log-rounds").checked = data.ranking.length > 0;
  setOptions(byId("run"), sortRuns(visible(), allKeys).map((run) => [run.index, ""]));
  initialView = currentView();
  addFilters();
  drawTables(byId("ranking"), data.ranking, data.headline ? [data.headline] : []);
  byId("tables-heading").hidden = !data.tables.length;
  drawTables(byId("tables"), data.tables, data.notes);
  addEventListener("resize", fitTables);
  addEventListener("beforeprint", () => setPaperWidth(true));
  addEventListener("afterprint", () => setPaperWidth(false));
  addEventListener("popstate", drawFromUrl);
  drawFromUrl();
}

start();
