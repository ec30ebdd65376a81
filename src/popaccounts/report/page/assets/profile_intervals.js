// Fans: the 80% and 95% intervals of a projection. They cannot be summed, so each place has rows of its own.
function intervalsOf(name, { level, area }) {
  const rows = TABLES[level === "region" ? `${name}_of_regions` : name] ?? [];
  return rows.filter((row) => row.level === level && row.area === area);
}

function populationIntervals(choice, sex) {
  return intervalsOf("population_fans", choice).filter((row) => row.sex === (sex ?? "all")).sort((a, b) => a.year - b.year);
}

// Two traces for each band, the wider first. `from` is the known point, [x, y], at which the fan opens.
function fan(rows, xOf, colour, { from = null, name = "", showlegend = true } = {}) {
  const x = [...(from ? [from[0]] : []), ...rows.map(xOf)];
  return [[95, "22"], [80, "38"]].flatMap(([width, opacity]) => ["low", "high"].map((end) => ({
    x, y: [...(from ? [from[1]] : []), ...rows.map((row) => row[`${end}_${width}`])],
    name: `${name}${width}% interval${end === "low" ? ", lower end" : ""}`, legendgroup: `fan${width}`, legendrank: 2000,
    mode: "lines", line: { width: 0, color: colour }, showlegend: showlegend && end === "high",
    ...(end === "high" ? { fill: "tonexty", fillcolor: colour + opacity } : {}),
  })));
}

// `line` is the trace of the run's own population.
function populationFan(choice, line) {
  const rows = populationIntervals(choice, choice.sex);
  const launch = line.x.indexOf(periodsOf("projected")[0]?.start_year);
  return rows.length ? fan(rows, (row) => row.year, COLOURS[0], { from: launch < 0 ? null : [line.x[launch], line.y[launch]] }) : [];
}

function intervalInWords(choice) {
  const last = populationIntervals(choice, null).at(-1);
  return last && `If the future is as changeable as the past, there is an 80% chance that the population of ${last.year} lies between `
    + `${whole(last.low_80)} and ${whole(last.high_80)}, and a 95% chance that it lies between ${whole(last.low_95)} and ${whole(last.high_95)}.`;
}

const FANNED = [["births", "Births"], ["deaths", "Deaths"], ["net_migration", "Net migration"]];

// One small chart for each component: history and the central projection as a line, over the fan.
function drawComponentFans(node, choice) {
  const intervals = grouped(intervalsOf("component_fans", choice), (row) => row.component);
  const growth = select("growth", { region: choice.region });
  const byStart = growth.byRegion || choice.level === "all" ? grouped(growth.rows, (row) => row.start_year) : new Map();
  const starts = ascending(byStart.keys());
  const net = (rows) => total(rows, "internal_in") - total(rows, "internal_out") + total(rows, "immigration") - total(rows, "emigration");
  const charts = FANNED.map(() => element("div"));
  for (const old of node.querySelectorAll(".js-plotly-plot")) Plotly.purge(old);
  node.replaceChildren(element("div", { className: "side-by-side" }, ...charts));
  FANNED.forEach(([component, title], i) => {
    const rows = (intervals.get(component) ?? []).sort((a, b) => a.start_year - b.start_year);
    const y = starts.map((year) => (component === "net_migration" ? net(byStart.get(year)) : total(byStart.get(year), component)));
    const before = starts.findLastIndex((year) => PERIODS.get(year).kind === "historical");
    const bands = fan(rows, (row) => row.start_year, COLOURS[i], { from: before < 0 ? null : [starts[before], y[before]], name: `${title}, ` });
    const line = { x: starts, y, name: title, mode: "lines", line: { color: COLOURS[i], width: 2.5 } };
    const x = { title: "Period starting in", tickformat: "d", dtick: DATA.periods.at(-1).start_year - DATA.periods[0].start_year < 8 ? 1 : undefined };
    plot(charts[i], [...bands, line], { x, y: { title, tickformat: ",.0f" }, height: 280, showlegend: false });
  });
  return `${placeName(choice)}, people in each period. The line is history and then the projection. `
    + `The darker band holds 80% of the draws, and the lighter 95%.${BOTH_SEXES}`;
}

addPanel({
  id: "ranges", title: "How far births, deaths and migration may differ", order: 505, tab: "profile", className: "wide",
  shown: (choice) => intervalsOf("component_fans", choice).length > 0, draw: drawComponentFans,
});
