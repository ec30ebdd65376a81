// Gives the figures of a panel's charts as a CSV file, one line to each point.
// Spreadsheets run such text as a formula, even in quotes. `export` guards it in the same way.
const FORMULA = /^(\s*[=+\-@]|[\t\r])/;

function csvField(value) {
  if (typeof value === "number") return Number.isFinite(value) ? String(Number(value.toPrecision(12))) : "";
  return value === null || value === undefined ? "" : `"${String(value).replace(FORMULA, "'$1").replaceAll('"', '""')}"`;
}

// Undoes `plain`, and drops the chart library's own tags.
const unescaped = (text) => (typeof text !== "string" ? text
  : text.replace(/<br>/g, " ").replace(/<[^>]*>/g, "").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&"));

// Returns a function that turns a position on the axis into columns of the file.
function axisColumns(axis = {}, fallback) {
  const title = unescaped(axis.title?.text) || fallback;
  const { tickvals = [], ticktext, codes } = axis;
  if (codes) {
    const name = unescaped(axis.title?.text) || "Region";
    return (at) => ({ [name]: nameOf(codes[at]), [`${name} code`]: codes[at] });
  }
  // A pyramid counts upwards on both sides.
  const isMirrored = ticktext && tickvals.some((value, i) => value < 0 && !/^[-−]/.test(ticktext[i]));
  const isNamed = ticktext && tickvals.every((value, i) => value === i) && ticktext.some((text) => /\p{L}{2}/u.test(text));
  return (at) => ({ [title]: isMirrored && at !== null ? Math.abs(at) : unescaped((isNamed ? ticktext[at] : at) ?? at) });
}

function chartRows({ data, layout }) {
  return data.filter((trace) => trace.x && trace.y).flatMap((trace) => {
    const [x, y] = ["x", "y"].map((name) => {
      const axis = layout[`${name}axis${trace[`${name}axis`]?.slice(1) ?? ""}`];
      const isYears = trace[name].every((value) => /^\d{4}(-\d{4})?$/.test(value));
      return axisColumns(axis, isYears ? "Year" : trace[name].some((value) => typeof value === "string") ? "Label" : `Value (${name})`);
    });
    const point = (i) => (trace.orientation === "h" ? { ...y(trace.y[i]), ...x(trace.x[i]) } : { ...x(trace.x[i]), ...y(trace.y[i]) });
    return Array.from(trace.x, (_, i) => ({ Series: unescaped(trace.name ?? ""), ...point(i) }));
  });
}

// A chart whose points are not its figures, such as a map, gives its node a function `figures` that returns the rows.
function figuresOf(node) {
  const charts = [node, ...node.querySelectorAll(".js-plotly-plot")].filter((chart) => chart.data && chart.querySelector(".main-svg"));
  if (node.figures) return node.figures;
  return charts.length ? () => charts.flatMap(chartRows) : null;
}

function csvText(rows) {
  const headings = [...new Set(rows.flatMap(Object.keys))];
  return [headings, ...rows.map((row) => headings.map((name) => row[name]))].map((line) => `${line.map(csvField).join(",")}\r\n`).join("");
}

function saveFigures({ id, node }) {
  // The mark at the start tells Excel that the text is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", csvText(figuresOf(node)())], { type: "text/csv" }));
  const words = [`run${DATA.run.run_id}`, id, CHOICE.area, CHOICE.start, CHOICE.sex].filter((word) => word !== null);
  element("a", { href, download: `${words.join("-").replace(/[^\p{L}\p{N}-]+/gu, "_")}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
