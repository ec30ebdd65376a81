// The only ways in which text reaches the page: as a text node, or escaped for the chart library.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#6b4c9a", "#7f7f7f"];
const SEX_COLOURS = { female: COLOURS[1], male: COLOURS[0], all: COLOURS[2] };

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.map(worded));
  return made;
}

function grid(className, headings, rows) {
  const line = (tag, values) => element("tr", {}, ...values.map((value) => element(tag, {}, value ?? "")));
  const body = element("tbody", {}, ...rows.map((row) => line("td", row)));
  const table = element("table", { className }, element("thead", {}, line("th", headings)), body);
  return element("div", { className: "scroll" }, table);
}

// Plotly reads a subset of HTML in every label.
const plain = (text) => worded(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const clipped = (text, room = 24) => (text.length > room ? `${text.slice(0, room - 1)}…` : text);
const figure = (value) => (value === null ? "" : value.toLocaleString("en", { maximumSignificantDigits: 7 }));
const people = (value) =>
  value.toLocaleString("en", Math.abs(value) < 10 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 0 });

// Regions stand at numbered places, because two may share a name.
function regionAxis(codes) {
  const ticktext = codes.map((code) => plain(clipped(nameOf(code))));
  return { tickvals: codes.map((_, i) => i), ticktext, codes, showgrid: false, zeroline: false };
}

function plot(node, traces, { x = {}, y = {}, ...layout }) {
  const axis = ({ title, ...rest }) => ({
    automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#9aa7b3", title: { text: worded(title), standoff: 8 }, ...rest,
  });
  Plotly.react(node, traces, {
    height: 340,
    margin: { l: 50, r: 30, t: 28, b: 36 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2935" },
    colorway: COLOURS,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", font: { size: 11 } },
    modebar: { orientation: "v" },
    hoverlabel: { namelength: -1 },
    xaxis: axis(x),
    yaxis: axis(y),
    ...layout,
  }, { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] });
}
