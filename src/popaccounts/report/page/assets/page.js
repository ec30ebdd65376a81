// Lays out the panels that the run has figures for, and draws them again when the reader chooses.
function drawFindings(node, { region, sex, start }) {
  const fits = (label, chosen) => label === null || chosen === null || label === chosen;
  const rows = DATA.findings.filter((row) =>
    row.period === PERIODS.get(start).label && fits(row.region, region) && (row.sex === "all" || fits(row.sex, sex)));
  const lines = rows.map((row) => [row.kind, nameOf(row.region), row.sex, row.cohort, row.message]);
  node.replaceChildren(rows.length ? grid("", ["Kind", "Region", "Sex", "Cohort", "Finding"], lines) : "");
  if (!DATA.kinds.length) return "The run has no findings.";
  const kinds = DATA.kinds.map(({ kind, n }) => `${people(n)} ${kind}`).join(", ");
  return `In the whole run: ${kinds}. Listed for this region, period and sex: ${rows.length}.`;
}

const listing = (items, caption) => (node) => {
  node.replaceChildren(element("ul", {}, ...items.map((item) => element("li", {}, item))));
  return caption;
};

const mortality = profile("vital", [["", "deaths", "death_exposure"]], "log", "Deaths per period, of those at risk.");
const fertility = profile("vital", [["", "births", "birth_exposure"]], "linear", "Births per period, of those at risk.");
const leaving = profile("leaving", [["Internal", "internal_out", "at_start"], ["External", "emigration", "at_start"]],
  "linear", "Leavers per period, of the cohort.");

const isWarning = (note) => note.includes("Warning: ");
const WARNINGS = DATA.notes.filter(isWarning).map((note) => note.replace("Warning: ", ""));
const ASSUMED = DATA.notes.filter((note) => !isWarning(note));

const PANELS = [
  ["warnings", "Warning: these figures may be wrong", WARNINGS.length, listing(WARNINGS, ""), "wide"],
  ["population", "Population", has("population"), drawPopulation],
  ["pyramid", "Age and sex", has("pyramid") && COHORTS.length > 1, drawPyramid],
  ["growth", "Components of growth", has("growth"), drawGrowth],
  ["regions", "Growth by region", has("growth") && "region" in TABLES.growth[0] && CODES.length > 1, drawRegions],
  ["flows", "Migration between regions", has("cells") && CODES.length > 1, drawFlows],
  ["life", "Life expectancy at birth", has("life"), drawLife],
  ["mortality", "Mortality", has("vital"), mortality, "third"],
  ["fertility", "Fertility", TABLES.vital?.some((row) => row.births > 0), fertility, "third"],
  ["leaving", "Out-migration", has("leaving"), leaving, "third"],
  ["dying", "Mortality", has("chances"), chances("dying")],
  ["moving", "Out-migration", has("chances"), chances("moving")],
  ["matrix", "The accounts", has("cells"), drawMatrix, "wide"],
  ["convergence", "Convergence", has("convergence"), drawConvergence],
  ["notes", "What the run assumed", ASSUMED.length, listing(ASSUMED, "")],
  ["findings", "Findings", true, drawFindings, "wide"],
  ["omissions", "Left out of this file", DATA.omissions.length,
    listing(DATA.omissions, "To stay small, the file holds only the following. The database has everything."), "wide"],
].filter(([, , isShown]) => isShown).map(([id, title, , draw, className = ""]) => {
  const [caption, node] = [element("p", { className: "caption" }), element("div", { className: "body" })];
  document.querySelector("main").append(element("section", { id, className }, element("h2", {}, title), caption, node));
  return { caption, node, draw };
});

// An odd panel out fills its line, so that the three age profiles stay together.
const halves = document.querySelectorAll("section:not(.third, .wide):has(~ .third)");
if (halves.length % 2) halves[halves.length - 1].className = "wide";

function control(id, options, value = "") {
  const list = document.getElementById(id);
  list.append(...options.map(([code, label]) => new Option(label, code)));
  return Object.assign(list, { value, disabled: options.length < 2, onchange: redraw });
}

const byName = CODES.map((code) => [code, nameOf(code) === code ? code : `${nameOf(code)} · ${code}`]);
if (byName.length > 20) byName.sort(([, a], [, b]) => a.localeCompare(b));
const regionControl = control("region", [["", "All regions"], ...byName]);
const periodControl = control("period",
  DATA.periods.map((p) => [p.start_year, p.label + (p.kind === "historical" ? "" : ` (${p.kind})`)]), DATA.opening);
const sexControl = control("sex",
  DATA.sexes.length > 1 ? [["", "Both"], ...DATA.sexes.map((sex) => [sex, sex])] : [["", DATA.sexes[0]]]);

function redraw() {
  const choice = { region: regionControl.value || null, sex: sexControl.value || null, start: Number(periodControl.value) };
  for (const { caption, node, draw } of PANELS) caption.textContent = draw(node, choice);
}

document.getElementById("about").textContent = [
  `Run ${DATA.run.run_id}, ${DATA.run.name}`, DATA.run.scenario && `scenario ${DATA.run.scenario}`, `${DATA.run.model} model`,
  `${CODES.length} region${CODES.length > 1 ? "s" : ""}`, `popaccounts ${DATA.run.version}`,
].filter(Boolean).join(" · ");
document.getElementById("abridged").hidden = !DATA.omissions.length;
redraw();
