// Each function draws one chart for the reader's choice, and returns its caption.
const youngestFirst = (labels) => labels.sort((a, b) => parseInt(a) - parseInt(b));

const runName = ({ scenario, run_id }) => `${scenario ?? "Baseline"} (run ${run_id})`;

// Shades the periods that are not history. `ends` gives a period's two edges on the axis.
function beyondHistory(periods, ends) {
  const beyond = grouped(periods.filter((period) => period.kind !== "historical"), (period) => period.kind);
  const shapes = [...beyond.values()].map((own) => ({
    type: "rect", yref: "paper", y0: 0, y1: 1, x0: ends(own[0])[0], x1: ends(own.at(-1))[1],
    fillcolor: "#0000000d", line: { width: 0 }, layer: "below",
  }));
  return { shapes, grey: beyond.size ? ` Grey years are ${[...beyond.keys()].join(" or ")}.` : "" };
}

function drawPopulation(node, choice) {
  const { region, sex } = choice;
  const series = (rows, name, line) => {
    const byYear = grouped(rows, (row) => row.year);
    const x = ascending(byYear.keys());
    return { x, y: x.map((year) => total(byYear.get(year), "people")), name: plain(name), mode: "lines", line };
  };
  const own = select("population", { region, sex });
  const others = (DATA.comparison?.runs ?? []).filter((run) => run.run_id !== DATA.run.run_id);
  const traces = [series(own.rows, others.length ? runName(DATA.run) : DATA.run.scenario ?? "This run", { width: 3, color: COLOURS[0] })];
  const bands = own.byRegion || choice.level === "all" ? populationFan(choice, traces[0]) : [];
  const lines = others.map((run) => [run, select(`run${run.run_id}`, { region, sex })]);
  // All or none, so that no scenario is drawn without its baseline.
  if (lines.every(([, other]) => other.about === own.about)) {
    traces.push(...lines.map(([run, other], i) => series(other.rows, runName(run), { width: 2, dash: "dash", color: COLOURS[i + 1] })));
  }
  const growth = select("growth", { region, sex });
  const published = [...grouped(growth.rows, (row) => PERIODS.get(row.start_year).end_year)]
    .filter(([, rows]) => rows.every((row) => row.published !== null));
  let crosses = "";
  if (published.length && growth.about === own.about) {
    traces.push({
      name: "Published",
      mode: "markers",
      marker: { color: "#1d2935", symbol: "circle-open", size: 9, line: { width: 2 } },
      x: published.map(([year]) => year),
      y: published.map(([, rows]) => total(rows, "published")),
    });
    // The line goes on from each published stock, so by itself it would hide how far the accounts missed it.
    const missed = published.filter(([, rows]) => Math.abs(total(rows, "final_population") - total(rows, "published")) >= 0.5);
    if (missed.length) {
      crosses = " From a cross to its circle is the gap between the accounts and the published figure.";
      traces.push({
        name: "Where the accounts end", mode: "markers", marker: { color: COLOURS[1], symbol: "x-thin-open", size: 8, line: { width: 2 } },
        x: missed.map(([year]) => year), y: missed.map(([, rows]) => total(rows, "final_population")),
      });
    }
  }
  const { shapes, grey } = beyondHistory(DATA.periods, (period) => [period.start_year, period.end_year]);
  const years = traces.flatMap((trace) => trace.x);
  const x = { tickformat: "d", dtick: Math.max(...years) - Math.min(...years) < 8 ? 1 : undefined };
  plot(node, [...bands, ...traces], { x, y: { title: "People", tickformat: ",.0f" }, shapes, showlegend: true });
  const fanned = bands.length ? " The darker band holds 80% of this run's draws, and the lighter 95%." : "";
  const dashed = traces.some((trace) => trace.line?.dash) ? " Dashed lines are the other runs under “Scenarios side by side”." : "";
  return `${own.about}.${grey}${fanned}${dashed}${crosses} The axis need not start at 0.`;
}

function drawPyramid(node, { region, sex, start }) {
  const { rows, about } = select("pyramid", { region, sex });
  const years = distinct(rows, "year");
  const [first, last] = [nearest(years, start), nearest(years, PERIODS.get(start).end_year)];
  const drawn = rows.filter((row) => row.year === first || row.year === last);
  const ages = youngestFirst(distinct(drawn, "age"));
  const traces = [];
  let widest = 0;
  for (const [label, ofSex] of [...grouped(rows, (row) => row.sex)].sort(([a], [b]) => b.localeCompare(a))) {
    const side = (year) => {
      const byAge = grouped(ofSex.filter((row) => row.year === year), (row) => row.age);
      const y = ages.filter((age) => byAge.has(age));
      const counts = y.map((age) => total(byAge.get(age), "people"));
      widest = Math.max(widest, ...counts);
      const x = counts.map((count) => (label === "male" ? -count : count));
      return { x, y, hovertext: counts.map(people), hoverinfo: "y+text+name" };
    };
    const marker = { color: SEX_COLOURS[label], opacity: 0.8 };
    traces.push({ ...side(last), type: "bar", orientation: "h", name: `${label}, ${last}`, marker });
    if (first === last) continue;
    const showlegend = traces.length > 1 || distinct(rows, "sex").length === 1;
    const line = { color: "#1d2935", width: 1.2, shape: "vhv" };
    traces.push({ ...side(first), mode: "lines", name: String(first), legendgroup: "first", showlegend, line });
  }
  const step = Number((widest / 2.5).toPrecision(1));
  const tickvals = [-2, -1, 0, 1, 2].map((n) => n * step);
  plot(node, traces, {
    x: { title: "People", tickvals, ticktext: tickvals.map((value) => people(Math.abs(value))) },
    y: { title: "Age", type: "category", categoryarray: ages },
    barmode: "overlay", bargap: 0.08, showlegend: true,
  });
  const isExact = first === start && last === PERIODS.get(start).end_year;
  return `${about}, ${last}${first === last ? "" : ` against ${first}`}${isExact ? "" : " (the nearest in this file)"}.`;
}

const COMPONENTS = [
  ["Births", (rows) => total(rows, "births")],
  ["Deaths", (rows) => -total(rows, "deaths")],
  ["Net internal", (rows) => total(rows, "internal_in") - total(rows, "internal_out")],
  ["Net external", (rows) => total(rows, "immigration") - total(rows, "emigration")],
  ...((TABLES.growth ?? []).some((row) => row.other_change) ? [["Other change", (rows) => total(rows, "other_change")]] : []),
];
const change = (rows) => COMPONENTS.reduce((sum, [, of]) => sum + of(rows), 0);
const personYears = (rows) => rows.reduce((sum, row) =>
  sum + ((row.initial_population + row.final_population) / 2) * (PERIODS.get(row.start_year).end_year - row.start_year), 0);
const perThousand = (of) => (rows) => (personYears(rows) > 0 ? (1000 * of(rows)) / personYears(rows) : null);

function components(places, groups, along, across, scaled = (of) => of) {
  const bars = COMPONENTS.map(([name, of]) => ({
    type: "bar", name, orientation: along === "y" ? "h" : "v", [along]: places, [across]: groups.map(scaled(of)),
  }));
  const marker = { color: "#fff", symbol: "diamond", size: 7, line: { color: "#1d2935", width: 1.2 } };
  return [...bars, { name: "Change", mode: "markers", marker, [along]: places, [across]: groups.map(scaled(change)) }];
}

function drawGrowth(node, { region, sex }) {
  const { rows, about } = select("growth", { region, sex });
  const byStart = grouped(rows, (row) => row.start_year);
  const starts = ascending(byStart.keys());
  const traces = components(starts.map((year) => PERIODS.get(year).label), starts.map((year) => byStart.get(year)), "x", "y");
  const y = { title: "People", tickformat: ",.0f" };
  const x = { type: "category", tickangle: 0, dtick: Math.ceil(starts.length / (node.clientWidth < 480 ? 3 : 5)) };
  const edges = ({ start_year }) => [-0.5, 0.5].map((half) => starts.indexOf(start_year) + half);
  const { shapes, grey } = beyondHistory(starts.map((year) => PERIODS.get(year)), edges);
  plot(node, traces, { x, y, shapes, barmode: "relative", bargap: starts.length < 3 ? 0.7 : 0.25 });
  return `${about}.${grey}`;
}

// Highest first. Of many regions, those at each end and the reader's own.
function extremes(groups, valueOf, region, room = 10) {
  const ranked = [...groups.keys()].sort((a, b) => valueOf(groups.get(b)) - valueOf(groups.get(a)));
  const codes = ranked.filter((code, i) => i < room || i >= ranked.length - room || code === region);
  const chosen = codes.length > 2 * room ? `, and ${nameOf(region)}` : "";
  const which = codes.length < ranked.length ? ` The highest and lowest ${room} of ${people(ranked.length)} regions${chosen}.` : "";
  const y = { ...regionAxis(codes), range: [codes.length - 0.5, -0.5] };
  if (codes.includes(region)) y.ticktext[codes.indexOf(region)] = `<b>${y.ticktext[codes.indexOf(region)]}</b>`;
  return { codes, which, y, height: Math.max(340, 110 + 18 * codes.length) };
}

// Like `extremes`, with a place below the regions for each of `sums`, whose first item is its name.
function compareWith(sums, byRegion, valueOf, region) {
  const { codes, which, y, height } = extremes(byRegion, valueOf, region, CODES.length > 20 ? 5 : 10);
  for (const [name] of sums) {
    y.tickvals.push(y.tickvals.length);
    y.ticktext.push(`<b>${plain(clipped(name))}</b>`);
  }
  y.range[0] += sums.length;
  y.codes = [...codes, ...sums.map(([name]) => name)];
  return { codes, which, y, height: height + 18 * sums.length };
}

// Per 1,000, so that a small place shows beside a large one. A group, and the whole, stand below the regions.
function drawRegions(node, { level, area, members, region, sex, start }) {
  const { rows, about } = select("growth", { sex, start });
  const byRegion = grouped(rows, (row) => row.region);
  const own = new Set(members);
  const sums = [...(level === "region" || level === "all" ? [] : [[area, rows.filter((row) => own.has(row.region))]]), [WHOLE.name, rows]];
  const { codes, which, y, height } = compareWith(sums, byRegion, perThousand(change), region);
  const groups = [...codes.map((code) => byRegion.get(code)), ...sums.map(([, summed]) => summed)];
  const x = { title: "Per 1,000 a year", hoverformat: ".1f" };
  plot(node, components(y.tickvals, groups, "y", "x", perThousand), { x, y, height, barmode: "relative" });
  return `${about}.${which}`;
}

// Cut cells have lost the small flows, which are all that a small region has. The table of partners keeps them.
function flowsFor({ sex, start }) {
  const isCut = !SERVER && DATA.tables.cells.cut && has("partners") && !HAS_POOL;
  if (!isCut) return select("cells", { sex, start });
  const { year, rows } = inYear(TABLES.partners, "start_year", start);
  const lacking = DATA.tables.partners.cut ? ", without the smallest flows" : "";
  return { rows, about: `${WHOLE.name}, ${DATA.sexes.length > 1 ? "both sexes, " : ""}${periodName(year, start)}${lacking}` };
}

function drawFlows(node, { region, sex, start }) {
  const { rows, about } = flowsFor({ sex, start });
  const { codes: regions, which } = busiest(rows, region, 20);
  if (HAS_POOL && !HAS_MOVES) return drawTotals(node, rows, regions, `${about}. Migrants, whether they survive or die.${which}`);
  const codes = HAS_POOL ? [...regions, "pool"] : regions;
  const z = codes.map(() => codes.map(() => null));
  for (const cell of rows) {
    const [i, j] = [codes.indexOf(cell.origin), codes.indexOf(cell.destination)];
    if (i >= 0 && j >= 0 && i !== j) z[i][j] += cell.people;
  }
  const text = z.map((row, i) =>
    row.map((value, j) => plain(`${nameOf(codes[i])} to ${nameOf(codes[j])}: ${people(value ?? 0)}`)));
  // Flows differ by orders of magnitude, and on an even scale all but a few would be white.
  const roots = z.map((row) => row.map((value) => (value === null ? null : Math.sqrt(Math.max(value, 0)))));
  const top = Math.max(1, ...roots.flat());
  const ticks = [...new Set([0, 0.25, 0.5, 0.8].map((part) => Number(((part * top) ** 2).toPrecision(1))))];
  const trace = {
    type: "heatmap", z: roots, zmin: 0, zmax: top, xgap: 1, ygap: 1,
    hovertext: text, hoverinfo: "text", hoverongaps: false,
    text: z.map((row) => row.map((value) => (value === null ? "" : people(value)))),
    texttemplate: codes.length <= 8 ? "%{text}" : "",
    colorscale: [[0, "#f3f8fc"], [0.5, "#6baed6"], [1, "#08306b"]],
    colorbar: { thickness: 10, outlinewidth: 0, tickvals: ticks.map(Math.sqrt), ticktext: ticks.map(people) },
  };
  node.figures = () => codes.flatMap((from, i) => codes.map((to, j) =>
    ({ From: nameOf(from), "From code": from, To: nameOf(to), "To code": to, People: z[i][j] })).filter((row) => row.People !== null));
  plot(node, [trace], {
    // A name that slants to the right would run off a narrow chart, and be dropped.
    x: { ...regionAxis(codes), title: "To", autotickangles: [0, -45, -90] },
    y: { ...regionAxis(codes), title: "From", autorange: "reversed" },
    height: codes.length > 12 ? 500 : 340,
  });
  return `${about}. Migrants, whether they survive or die.${which}${ON_POOL}`;
}

// With only totals in and out, a heat map would be empty but for its edges.
function drawTotals(node, cells, codes, caption) {
  const y = { ...regionAxis(codes), range: [codes.length - 0.5, -0.5] };
  const traces = [["In", "origin", "destination"], ["Out", "destination", "origin"]].map(([name, far, near]) => {
    const byRegion = grouped(cells.filter((cell) => cell[far] === "pool"), (cell) => cell[near]);
    return { type: "bar", orientation: "h", name, y: y.tickvals, x: codes.map((code) => total(byRegion.get(code) ?? [], "people")) };
  });
  plot(node, traces, { x: { title: "People", tickformat: ",.0f" }, y, height: Math.max(340, 110 + 18 * codes.length), showlegend: true });
  return `${caption} The tables do not say between which regions they move. A net figure is drawn as in, or as out.`;
}

// `rates` has a name, a count and an exposure for each line. Sums are divided, so that rates add up rightly.
function cohortRates(table, rates, what) {
  return (node, choice) => {
    const { rows, about } = select(table, choice);
    const traces = [];
    for (const [sex, ofSex] of [...grouped(rows, (row) => row.sex)].sort(([a], [b]) => a.localeCompare(b))) {
      const byCohort = grouped(ofSex, (row) => row.cohort);
      rates.forEach(([name, count, exposure], i) => {
        const x = COHORTS.filter((cohort) => total(byCohort.get(cohort) ?? [], exposure) > 0);
        const y = x.map((cohort) => (1000 * total(byCohort.get(cohort), count)) / total(byCohort.get(cohort), exposure));
        if (!y.some((rate) => rate > 0)) return;
        const line = { color: SEX_COLOURS[sex], dash: i ? "dot" : "solid" };
        const label = [name, sex].filter((part) => part && !(name && part === "all")).join(", ");
        traces.push({ x, y, name: label, line, mode: "lines" });
      });
    }
    const caption = `${about}. ${traces.length ? what : "There are none."}`;
    if (COHORTS.length === 1) {
      // One age makes no profile.
      const lines = traces.map(({ name, y }) => [name, y[0].toFixed(2)]);
      node.replaceChildren(lines.length ? grid("", ["", "Per 1,000"], lines) : "");
      return caption;
    }
    plot(node, traces, {
      x: { title: "Age at the start", type: "category", categoryarray: COHORTS, tickangle: 0, dtick: Math.ceil(COHORTS.length / 6) },
      y: { title: "Per 1,000", rangemode: "tozero" },
      height: 310, showlegend: true,
    });
    return caption;
  };
}

// Yearly rates by the age at the event, and not by cohort: the cohort 10-14 has its children at 15-19.
function eventRates(component, type, title, what) {
  return (node, choice) => {
    const { rows, about } = select("events", choice);
    const atRisk = rows.filter((row) => row[`${component}_years`] > 0);
    const every = youngestFirst(distinct(atRisk, "age"));
    const hasEvents = (age) => atRisk.some((row) => row.age === age && row[component] > 0);
    const ages = every.slice(every.findIndex(hasEvents), every.findLastIndex(hasEvents) + 1);
    const traces = [...grouped(atRisk, (row) => row.sex)].sort(([a], [b]) => a.localeCompare(b)).map(([sex, ofSex]) => {
      const byAge = grouped(ofSex, (row) => row.age);
      const x = ages.filter((age) => byAge.has(age));
      const y = x.map((age) => (1000 * total(byAge.get(age), component)) / total(byAge.get(age), `${component}_years`));
      // A logarithmic axis has no place for 0, and a line would plunge at each.
      const mode = type === "log" && y.includes(0) ? "markers" : "lines+markers";
      return { x, y, name: sex, mode, line: { color: SEX_COLOURS[sex] }, marker: { size: 5 } };
    }).filter(({ y }) => y.some((rate) => rate > 0));
    plot(node, traces, {
      x: { title, type: "category", categoryarray: ages, tickangle: 0, dtick: Math.ceil(ages.length / 6) },
      y: { title: "Per 1,000 a year", ...(type === "log" ? { type, dtick: 1 } : { rangemode: "tozero" }) },
      showlegend: true,
    });
    return `${about}. ${traces.length ? what : "There are none."}`;
  };
}

// A life table's chances cannot be summed, so each region and sex has its line.
function chances(key) {
  return (node, { region, sex, start }) => {
    const { rows, about } = select("chances", { sex, start });
    const codes = region === null ? CODES.slice(0, COLOURS.length) : [region];
    const traces = codes.flatMap((code, i) =>
      [...grouped(rows.filter((row) => row.origin === code), (row) => row.sex)].map(([label, own]) => {
        own.sort((a, b) => a.age - b.age);
        const line = { color: COLOURS[i], dash: label === "male" ? "dot" : "solid" };
        const name = plain(nameOf(code)) + (DATA.sexes.length > 1 ? `, ${label}` : "");
        return { x: own.map((row) => row.age), y: own.map((row) => row[key]), mode: "lines", name, line };
      }));
    const y = { title: "Chance before the next age", ...(key === "dying" ? { type: "log", dtick: 1 } : {}) };
    plot(node, traces, { x: { title: "Exact age" }, y, showlegend: true });
    const which = region === null && codes.length < CODES.length ? ` The first ${codes.length} regions.` : "";
    return `${region === null ? about : about.replace("All regions", () => nameOf(region))}.${which}`;
  };
}

function drawLived(node, { sex, start }) {
  const { rows, about } = select("lived", { sex, start });
  const y = regionAxis(CODES);
  const traces = distinct(rows, "sex").sort().map((label) => ({
    name: label, type: "bar", orientation: "h", marker: { color: SEX_COLOURS[label] },
    x: CODES.map((code) => rows.find((row) => row.region === code && row.sex === label)?.years), y: y.tickvals,
  }));
  plot(node, traces, { x: { title: "Years", hoverformat: ".2f" }, y, showlegend: true });
  return `${about}. The years that a newborn can expect to live in each region, at the rates of this period.`;
}

function drawLife(node, { region, sex, start }) {
  const { rows, about } = select("life", { sex, start });
  const byOrigin = grouped(rows, (row) => row.origin);
  const { codes, which, y, height } = extremes(byOrigin, (own) => total(own, "years"), region);
  const traces = distinct(rows, "sex").sort().map((label) => {
    const own = codes.map((code) => byOrigin.get(code).find((row) => row.sex === label));
    return {
      name: label, mode: "markers", marker: { color: SEX_COLOURS[label], size: 10 },
      x: own.map((row) => row?.years), y: y.tickvals,
      text: own.map((row) => `${(row?.at_home ?? 0).toFixed(1)} years in the region of ${row?.first_age ? "origin" : "birth"}`),
    };
  });
  plot(node, traces, { x: { title: "Years", hoverformat: ".2f" }, y: { ...y, showgrid: true }, height, showlegend: true });
  const who = rows[0]?.first_age ? `The further years that those in a region at age ${rows[0].first_age} live` : "The years that those born in a region live";
  return `${about}. ${who}, wherever they move. This is not the ordinary life expectancy, which offices publish.${which}`;
}

function drawConvergence(node, { sex, start }) {
  const { rows, about } = select("convergence", { sex, start });
  const traces = [...grouped(rows, (row) => `${row.stage}, ${row.sex}`)].sort(([a], [b]) => a.localeCompare(b))
    .map(([name, own]) => {
      own.sort((a, b) => a.iteration - b.iteration);
      const [x, y] = [own.map((row) => row.iteration), own.map((row) => row.max_change)];
      const marker = { color: SEX_COLOURS[own[0].sex], symbol: own[0].stage === "model" ? "circle" : "x" };
      return { name, x, y, marker, mode: own[0].stage === "model" ? "lines+markers" : "markers" };
    });
  const x = { title: "Iteration", dtick: distinct(rows, "iteration").length < 12 ? 1 : undefined };
  plot(node, traces, { x, y: { title: "Largest change", type: "log", exponentformat: "power" }, showlegend: true });
  return `${about}. The largest change in any account. A change of 0 is not drawn.`;
}
