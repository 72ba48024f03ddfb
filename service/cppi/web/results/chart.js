// Charts, drawn by plotly in the page's colours and at the size of their card.

import { html } from "../dom.js";
import { colour, theme } from "../theme.js";

/** The look of a line that is only there to compare with. */
export const GUIDE = { width: 1, dash: "dot", hoverinfo: "skip" };

const SERIES_COLOURS = 6;
const LONGEST_NAME = 36;
// In pixels. A hidden chart has no width, and plotly fails where its margins leave none.
const NARROWEST = 150;
const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["resetScale2d", "toImage"]],
  showTips: false,
  toImageButtonOptions: { filename: "chart", scale: 2 },
};

// Fetched beside the first calls, so that figures never wait for its 5 MB.
const plotly = new Promise((resolve) => {
  const done = () => resolve(globalThis.Plotly);
  document.head.append(html("script", { src: "workbench/plotly.min.js", onload: done, onerror: done }));
});

class Chart extends HTMLElement {
  #watcher = new ResizeObserver(() => this.#draw());
  #redraw = () => this.#draw();

  connectedCallback() {
    this.#watcher.observe(this);
    theme.addEventListener("change", this.#redraw);
  }

  disconnectedCallback() {
    this.#watcher.disconnect();
    theme.removeEventListener("change", this.#redraw);
    globalThis.Plotly?.purge(this);
    delete this.dataset.drawn;
  }

  async #draw() {
    const Plotly = await plotly;
    const { clientWidth: width, clientHeight: height } = this;
    const state = `${width} ${height} ${colour("text")}`;
    if (width < NARROWEST || state === this.dataset.drawn) return;
    if (!Plotly) this.textContent = "The chart library did not load. Reload the page.";
    else {
      const { traces, ...axes } = this.describe();
      await Plotly.react(this, traces.filter(Boolean).map(withPlainName), { ...layout(axes), width, height }, CONFIG);
      this.dataset.drawn = state;
    }
  }
}

customElements.define("cppi-chart", Chart);

/** `describe()` gives `{ traces, x, y }` and any more of plotly's layout. It is called anew for each theme. */
export function chart(label, describe) {
  return Object.assign(html("cppi-chart", { role: "figure", "aria-label": label }), { describe });
}

/** plotly reads names and titles as HTML. */
function escaped(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function plain(name) {
  const letters = [...name];
  return escaped(letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : name);
}

function withPlainName(trace) {
  return { ...trace, name: plain(trace.name) };
}

/** The colour of one of several lines. */
export function toneOf(index) {
  return `series-${index % SERIES_COLOURS + 1}`;
}

function layout({ x, y, ...more }) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("muted") };
  return {
    font,
    paper_bgcolor: colour("surface"),
    plot_bgcolor: colour("surface"),
    margin: { t: 30, r: 12, b: 28, l: 52 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: {
      bgcolor: colour("surface"),
      bordercolor: colour("border"),
      font: { ...font, color: colour("text") },
      namelength: -1,
    },
    modebar: { bgcolor: colour("surface"), color: colour("muted"), activecolor: colour("accent") },
    // On a touch screen, a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    uirevision: "kept",
    xaxis: axis({ showgrid: false, showline: true, ...x }),
    yaxis: axis(y),
    ...more,
  };
}

function axis({ title = "", percent = false, ...more }) {
  return {
    ...(title && { title: { text: escaped(title), standoff: 8, font: { size: 12 } } }),
    ticklabelstandoff: 4,
    automargin: true,
    gridcolor: colour("grid"),
    linecolor: colour("border"),
    zeroline: false,
    spikecolor: colour("muted"),
    spikethickness: -2,
    ...(percent ? { tickformat: "~%", hoverformat: ".3~%" } : { hoverformat: ",.4~r" }),
    ...more,
  };
}

/** The x values and axis of a history, which is numbered if it has no dates. */
export function timeline(dates, length, first = 1) {
  const times = dates ?? Array.from({ length }, (_, index) => first + index);
  const style = dates ? { type: "date", hoverformat: "%Y-%m-%d" } : { title: "Period", hoverformat: "d" };
  // Without plotly's padding for markers, histories line up under each other.
  return { times, x: { ...style, range: [times[0], times.at(-1)] } };
}

export function line(name, x, y, tone, { width = 1.75, dash, ...more } = {}) {
  return { name, x, y, type: "scatter", mode: "lines", line: { color: colour(tone), width, dash }, ...more };
}

export function points(name, x, y, tone, { size = 9, symbol, ...more } = {}) {
  return {
    name,
    x,
    y,
    type: "scatter",
    mode: "markers",
    cliponaxis: false,
    marker: { color: colour(tone), size, symbol },
    ...more,
  };
}

/** A level bar for each of the names on a `namedAxis`. */
export function bars(name, values, tones, labels) {
  return {
    name,
    x: values,
    y: values.map((_, place) => place),
    type: "bar",
    orientation: "h",
    marker: { color: Array.isArray(tones) ? tones.map(colour) : colour(tones) },
    text: labels,
    textposition: "outside",
    constraintext: "none",
    cliponaxis: false,
    hoverinfo: "skip",
  };
}

/** By place, since as categories equal names would share a bar, and a name like 2024 would be read as a number. */
export function namedAxis(names) {
  const ticktext = names.map((name) => name.split(", ").slice(0, 3).map(plain).join(",<br>"));
  return { tickvals: names.map((_, place) => place), ticktext, range: [names.length - 0.5, -0.5], showgrid: false };
}

/** One upright stroke for each value. As a single path, thousands of them draw far faster than bars. */
export function strokes(name, x, y, tone) {
  const spread = (each) => x.flatMap((time, index) => each(time, y[index]));
  return [
    line(name, spread((time) => [time, time, time]), spread((_, value) => [0, value, null]), tone, {
      width: 1,
      hoverinfo: "skip",
      legendgroup: name,
    }),
    line(name, x, y, tone, { width: 0, showlegend: false, legendgroup: name }),
  ];
}

/** The area between two edges, each `[x, y]`. */
export function band(name, [x, y], [otherX, otherY]) {
  return line(name, [...x, ...otherX.toReversed()], [...y, ...otherY.toReversed()], "band", {
    width: 0,
    fill: "toself",
    fillcolor: colour("band"),
    hoverinfo: "skip",
  });
}
