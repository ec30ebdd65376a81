// The accounts matrix, and how a cell of it was estimated.
const STARTS = { existed: "Existed in", born: "Born in" };
const ENDS = { survived: "Survived in", died: "Died in" };
const keyOf = (...labels) => JSON.stringify(labels);

function drawMatrix(node, { region, sex, start: wanted, cohort, also }) {
  const { rows: ofAllCohorts, about, start } = select("cells", { sex, start: wanted });
  const { codes, which } = busiest(ofAllCohorts, region, CODES.length > 8 ? 5 : 8);
  // Only a server has the cells of single cohorts.
  if (!SERVER) cohort = null;
  const ofCohort = (rows) =>
    (cohort === null ? rows : rows.filter((row) => row.of_cohort !== null).map((row) => ({ ...row, people: row.of_cohort })));
  const cells = ofCohort(ofAllCohorts);
  const zones = [...new Set([...codes, also ?? codes[0], ...OUTSIDE.filter((zone) => touches(cells, zone))])];
  const shown = cells.filter((c) => zones.includes(c.origin) && zones.includes(c.destination));
  const byCell = grouped(shown, (c) => keyOf(c.initial_state, c.origin, c.final_state, c.destination));
  const margin = (name, state) => {
    const rows = ofCohort(TABLES[name]).filter((row) => row.start_year === start && (sex === null || row.sex === sex));
    const groups = grouped(rows, (row) => keyOf(row[state], row.region));
    return (...labels) => (groups.has(keyOf(...labels)) ? people(total(groups.get(keyOf(...labels)), "people")) : "");
  };
  const [rowTotal, columnTotal] = [margin("rows", "initial_state"), margin("columns", "final_state")];
  // Nobody dies in other change, and it has a row of the born only where it corrects their number.
  const isUsed = (zone, test) => zone !== "adjustment" || !OUTSIDE.includes(zone) || cells.some(test);
  const origins = (state) => zones.filter((zone) => isUsed(zone, (c) => c.initial_state === state && c.origin === zone));
  const ends = (end) => zones.filter((zone) => isUsed(zone, (c) => c.final_state === end && c.destination === zone));
  const columns = Object.keys(ENDS).flatMap((end) => ends(end).map((zone) => [end, zone]));
  const edge = (zone) => (zone === zones[0] ? "edge" : "");
  const explanation = element("div", { id: "explanation", ariaLive: "polite" }, "Click a cell to see how it was estimated.");

  const cell = (state, origin, end, destination) => {
    const parts = byCell.get(keyOf(state, origin, end, destination));
    const className = `${edge(destination)} ${origin === destination ? "stayers" : ""}`;
    if (!parts) return element("td", { className }, "·");
    const button = element("button", { type: "button" }, people(total(parts, "people")));
    button.onclick = () => {
      node.querySelector(".chosen")?.classList.remove("chosen");
      button.classList.add("chosen");
      const reveal = () => explanation.scrollIntoView({ block: "nearest" });
      if (SERVER) return drawExplanation(explanation, parts[0], sex, cohort).then(reveal);
      explanation.replaceChildren(...explain(parts));
      reveal();
    };
    return element("td", { className }, button);
  };
  const line = (...children) => element("tr", {}, ...children);
  const head = element("thead", {},
    line(element("th"), ...Object.keys(ENDS).map((end) => element("th", { colSpan: ends(end).length, className: "edge" }, ENDS[end]))),
    line(element("th"),
      ...columns.map(([, zone]) => element("th", { className: edge(zone), title: nameOf(zone) }, clipped(nameOf(zone)))),
      element("th", { className: "edge" }, "Total")));
  const body = element("tbody", {},
    ...Object.keys(STARTS).filter((state) => shown.some((c) => c.initial_state === state)).flatMap((state) =>
      origins(state).map((origin) => line(
        element("th", { scope: "row", title: nameOf(origin) }, `${STARTS[state]} ${clipped(nameOf(origin), 32)}`),
        ...columns.map(([end, destination]) => cell(state, origin, end, destination)),
        element("td", { className: "edge" }, rowTotal(state, origin))))),
    line(element("th", { scope: "row" }, "Total"),
      ...columns.map(([end, zone]) => element("td", { className: edge(zone) }, columnTotal(end, zone))),
      element("td", { className: "edge" })));
  const table = element("table", { className: zones.length > 5 ? "accounts dense" : "accounts" }, head, body);
  if (!node.firstChild) node.append(matrixControls(), element("div"));
  for (const list of node.firstChild.querySelectorAll("select")) list.value = CHOICE[list.id] ?? "";
  node.lastChild.replaceChildren(element("div", { className: "scroll" }, table), explanation);
  node.figures = () => [...byCell.values()].map((parts) => {
    const [{ initial_state, origin, final_state, destination }] = parts;
    return {
      "Initial state": initial_state, Origin: nameOf(origin), "Origin code": origin, "Final state": final_state,
      Destination: nameOf(destination), "Destination code": destination, People: total(parts, "people"),
    };
  });
  const isPartial = !SERVER && (DATA.tables.cells.cut || !COMMON.cells.some((row) => row.start_year === start));
  const dot = isPartial ? "empty, or too small to be in this file" : "empty";
  return `${about}${cohort !== null ? `, cohort ${cohort}` : COHORTS.length > 1 ? ", all cohorts" : ""}.${which}${which && " Totals count all regions."} A dot is a cell that is ${dot}.${ON_POOL}`;
}

// They are made once, so that the keyboard's focus stays on them while the matrix is drawn again.
function matrixControls() {
  const list = (id, title, none, options) => element("label", {}, `${title} `,
    element("select", { id, onchange: (event) => choose({ [id]: event.target.value }) }, new Option(none, ""), ...options));
  const byName = [...CODES].sort((a, b) => nameOf(a).localeCompare(nameOf(b)));
  return element("div", { className: "choices" },
    SERVER && COHORTS.length > 1 ? list("cohort", "Cohort", "All", COHORTS.map((label) => new Option(label, label))) : "",
    CODES.length > 8 ? list("also", "Add a region", "None", byName.map((code) => new Option(nameOf(code), code))) : "");
}

const cellTitle = (cell, count) => `${STARTS[cell.initial_state]} ${nameOf(cell.origin)}, `
  + `${ENDS[cell.final_state].toLowerCase()} ${nameOf(cell.destination)}: ${figure(count)} people`;

function explain(parts) {
  const [cell] = parts;
  const sexes = distinct(parts, "sex");
  const same = ["start_year", "initial_state", "origin", "final_state", "destination"];
  const operands = TABLES.operands
    .filter((row) => same.every((key) => row[key] === cell[key]) && sexes.includes(row.sex))
    .sort((a, b) => a.sex.localeCompare(b.sex) || COHORTS.indexOf(a.cohort) - COHORTS.indexOf(b.cohort)
      || b.stage.localeCompare(a.stage));
  const shown = [element("h3", {}, cellTitle(cell, total(parts, "people")))];
  for (const name of distinct([...parts, ...operands], "method")) {
    const { equation, description } = DATA.methods.find((method) => method.method === name);
    shown.push(element("p", {}, element("b", {}, name), ` ${description} `, element("code", {}, equation ?? "")));
  }
  if (operands.length) {
    const labels = ["sex", "cohort", "final_age", "mother_age", "stage", "method"].filter((key) => operands.some((row) => row[key]));
    const figures = ["people", "total", "rest", "base", "share"];
    const rows = operands.map((row) => [...labels.map((key) => row[key]), ...figures.map((key) => figure(row[key]))]);
    const caution = DATA.tables.operands.cut ? " Small parts may be left out." : "";
    shown.push(element("p", { className: "caption" }, `In each row, people = (total − rest) × base × share.${caution}`));
    shown.push(grid("operands", [...labels, ...figures].map((key) => key.replace("_", " ")), rows));
  } else if (DATA.methods.some(({ method, is_estimated }) => is_estimated && parts.some((part) => part.method === method))) {
    shown.push(element("p", { className: "caption" }, "The operands of this cell are left out of this file."));
  }
  const hint = COHORTS.length > 1 ? ", one sex and cohort at a time:" : ":";
  return [...shown, element("p", { className: "caption" }, `To trace it to the lines of the input files${hint}`),
    element("pre", {}, command(operands[0] ?? cell))];
}

function command(cell) {
  const quoted = (word) => (/^[\w+.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const cohort = cell.cohort ?? COHORTS.find((label) => (label === "born") === (cell.initial_state === "born")) ?? COHORTS[0];
  const flags = {
    run: String(DATA.run.run_id), period: PERIODS.get(cell.start_year).label, sex: cell.sex, cohort,
    "initial-state": cell.initial_state, origin: cell.origin, "final-state": cell.final_state, destination: cell.destination,
  };
  return `popaccounts explain ${Object.entries(flags).map(([flag, value]) => `--${flag} ${quoted(value)}`).join(" ")}`;
}
