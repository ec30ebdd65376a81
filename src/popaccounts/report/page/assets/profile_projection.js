// The projection of a place with what it assumes, and the study's scenarios beside their baseline.
const CHANGED = {
  migration: "migration between regions", immigration: "immigration", emigration: "emigration", deaths: "mortality", births: "fertility",
};
const TARGETS = { births: " children per woman", deaths: " years of life expectancy" };

// One of a scenario's changes, as the study's settings give it.
function ruleInWords({ component, scale = 1, trend = 0, target = null, by, from, until, regions, destinations, ages, sexes }) {
  const size = (share) => `${figure(Math.abs(100 * share))}%`;
  const effects = [
    scale !== 1 && `is ${size(scale - 1)} ${scale > 1 ? "higher" : "lower"}`,
    trend && `${trend > 0 ? "rises" : "falls"} by ${size(trend)} a year`,
    target !== null && `reaches ${figure(target)}${TARGETS[component] ?? " people a year"}${by ? ` by ${by}` : ""}`,
  ].filter(Boolean);
  const limits = [
    regions && `${component === "migration" ? "out of" : "in"} ${inWords(regions.map(nameOf))}`,
    destinations && `to ${inWords(destinations.map(nameOf))}`,
    ages && `at ages ${inWords([ages].flat())}`, sexes && `(${inWords(sexes)})`,
  ];
  return [CHANGED[component] ?? component, ...limits, inWords(effects) || "is unchanged", from && `from ${from}`, until && `until ${until}`]
    .filter(Boolean).join(" ");
}

function supposes({ scenario, description, changes, differences }) {
  if (scenario === null) return "The projection's own assumptions, with no scenario.";
  return [
    description, `Against the baseline, ${changes.map(ruleInWords).join("; ") || "nothing is changed"}.`,
    differences.length && `This run also differs from the baseline in ${inWords(differences)}, so not all of the difference may be the scenario's.`,
  ].filter(Boolean).join(" ");
}

// The run's notes say what it holds, so that this list cannot drift from what was computed.
function assumptions() {
  const notes = DATA.notes.filter((note) => /\bproject(ion|ed)\b|^Beyond history/i.test(note) && !note.startsWith("Scenario "));
  const own = DATA.comparison.runs.find((run) => run.run_id === DATA.run.run_id);
  return [
    ...notes.sort((a, b) => b.startsWith("The projection") - a.startsWith("The projection")).map((note) =>
      note.replace(/\b(out|in)_migration\b/g, "$1-migration").replace("enter the pool", "leave a region for another")),
    ...(own.scenario === null ? [] : [`Scenario ${own.scenario}: ${supposes(own)}`]),
  ];
}

const REACHED = { births: ["Children per woman", 2], deaths: ["Life expectancy, years", 1] };
const toPlaces = (value, places) => value.toLocaleString("en", { minimumFractionDigits: places, maximumFractionDigits: places });

function factorTable(title, caption, headings, lines) {
  return element("details", { className: "factors" }, element("summary", {}, title), paragraph(caption, "caption"), grid("figures", headings, lines));
}

// Each change with its factor in every period, and for a target the figure that results.
function factorsByPeriod() {
  return [...new Set(DATA.factors.map((row) => row.assumption_no))].map((number) => {
    const rows = DATA.factors.filter((row) => row.assumption_no === number);
    const { assumption, component } = rows[0];
    const isTarget = rows.some((row) => row.reached !== null);
    const [heading, places] = REACHED[component] ?? ["People a year", 0];
    const caption = `The factor multiplies the ${CHANGED[component] ?? component} that the projection would have without this change, so 1 changes nothing.`
      + (isTarget ? " The last column is what results for all whom the target covers, whichever place is chosen." : "");
    const lines = rows.map(({ period, factor, reached }) =>
      [period, toPlaces(factor, 4), ...(isTarget ? [reached === null ? "" : toPlaces(reached, places)] : [])]);
    return factorTable(`Factors by period: ${assumption}`, caption, ["Period", "Factor", ...(isTarget ? [heading] : [])], lines);
  });
}

// What the control totals add or take away, which is otherwise seen only as other change.
function controlsByYear() {
  if (!DATA.controls.length) return [];
  const caption = "The projected population is scaled to the total. The figures are for all whom the totals cover, whichever place is chosen."
    + (DATA.controls.some(({ totals }) => totals > 1) ? " A year's totals are summed here, and v_control_totals has the factor of each." : "");
  const lines = DATA.controls.map(({ end_year, estimate, people }) =>
    [String(end_year), estimate ? toPlaces(people / estimate, 4) : "", whole(estimate), whole(people), signed(people - estimate)]);
  return [factorTable("Factors by year: control totals", caption, ["Year", "Factor", "Before scaling", "Control total", "Other change"], lines)];
}

function drawProjection(node, choice) {
  const [span, periods] = [spanOf("projected", choice), periodsOf("projected")];
  const [from, to] = [periods[0].start_year, periods.at(-1).end_year];
  const subject = choice.level === "all" ? "the population of all regions" : placeName(choice);
  const ofWhole = choice.level !== "all" && spanOf("projected", WHOLE);
  const gap = gapsOf(choice).find(({ start }) => PERIODS.get(start).end_year === from);
  const offset = gap ? span.first - gap.published : 0;
  const lacksBaseline = DATA.run.scenario !== null && DATA.comparison.runs.length === 1;
  node.replaceChildren(...[
    `Between ${from} and ${to}, ${subject} ${changeInWords(span, ["grows", "shrinks", "stays"])}.`
      + (ofWhole ? ` All regions change by ${signed(ofWhole.last / ofWhole.first - 1, percent)}.` : ""),
    intervalInWords(choice),
    causesInWords(span, ["gains", "loses"]),
    ageingInWords(choice, from, to, "are"),
    Math.abs(offset) >= 0.5 && `It starts ${whole(Math.abs(offset))} ${offset > 0 ? "above" : "below"} the published population of ${from}.`,
  ].filter(Boolean).map((text) => paragraph(text)), element("h3", {}, "What it assumes"), bullets(assumptions()), ...factorsByPeriod(), ...controlsByYear(),
  lacksBaseline ? paragraph("This scenario has no baseline to be compared with. Run the same projection without a scenario, and make the report again.", "caution") : "");
  return `What follows if the assumptions hold. It is no forecast.${BOTH_SEXES}`;
}

// Each compared run with its figures for the place, the baseline first. Empty if the baseline lacks the place.
function compared(choice) {
  const runs = (DATA.comparison?.runs ?? [])
    .map((run) => ({ ...run, span: spanOf(`span${run.run_id}`, choice), ages: ofPlace(`ages${run.run_id}`, choice) }))
    .filter((run) => run.span);
  return runs[0]?.scenario === null ? runs : [];
}

function drawScenarios(node, choice) {
  const runs = compared(choice);
  const { launch, horizon, bands } = DATA.comparison;
  const measures = [
    [`Population in ${launch}`, ({ span }) => span.first],
    ["Births", ({ span }) => span.births],
    ["Deaths", ({ span }) => span.deaths],
    ["Net migration, other regions", ({ span }) => span.internal],
    ["Net migration, outside the study", ({ span }) => span.external],
    ...(runs.some(({ span }) => span.other) ? [["Other change", ({ span }) => span.other]] : []),
    [`Population in ${horizon}`, ({ span }) => span.last],
    ...bands.map((band, i) => [`Aged ${band} in ${horizon}`, ({ ages }) => total(ages, `band_${i}`)]),
  ];
  const headings = runs.flatMap((run, i) => (i ? [runName(run), "Difference"] : [runName(run)]));
  const lines = measures.map(([label, of]) =>
    [label, ...runs.flatMap((run, i) => [whole(of(run)), ...(i ? [signed(of(run) - of(runs[0]))] : [])])]);
  node.replaceChildren(
    bullets(runs.map((run) => element("span", {}, element("b", {}, runName(run)), `: ${supposes(run)}`))),
    grid("figures", ["", ...headings], lines));
  node.figures = () => runs.flatMap((run) =>
    measures.map(([Figure, of]) => ({ Run: runName(run), Figure, People: of(run), Difference: of(run) - of(runs[0]) })));
  const isShort = horizon < periodsOf("projected").at(-1).end_year;
  return `${placeName(choice)}, ${launch} to ${horizon}${isShort ? ", the last year that all these runs reach" : ""}. `
    + `Differences are from the baseline.${BOTH_SEXES}${bands.length ? "" : " There are no figures by age."}`;
}

addPanel({ id: "projection", title: "The projection", order: 500, tab: "profile", className: "wide", shown: (choice) => spanOf("projected", choice), draw: drawProjection });
addPanel({ id: "scenarios", title: "Scenarios side by side", order: 510, tab: "profile", className: "wide", shown: (choice) => compared(choice).length > 1, draw: drawScenarios });
