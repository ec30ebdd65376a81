// The profile of a place: its headline figures, and a few sentences on how it changed. Also what its panels share.
const placeName = ({ level, area }) => findPlace(level, area).name;
const fixed = (digits, unit = "") => (value) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }) + unit;
const percent = (share, digits = 1) => fixed(digits, "%")(100 * share);
// Sums that cancel leave a rounding error, which must not be shown as a figure.
const count = (value) => people(Math.abs(value) < 0.005 ? 0 : value);
const whole = (value) => fixed(0)(Math.round(value) + 0).replace("-", "−");
const signed = (value, format = whole) => {
  const text = format(Math.abs(value));
  return /[1-9]/.test(text) ? (value < 0 ? "−" : "+") + text : text;
};
const paragraph = (text, className = "") => element("p", { className }, text);
const bullets = (items) => element("ul", {}, ...items.map((item) => element("li", {}, item)));
const inWords = (items) => new Intl.ListFormat("en-GB").format(items);
const periodsOf = (kind) => DATA.periods.filter((period) => period.kind === kind);
const periodName = (start, wanted = start) => {
  const { label, kind } = PERIODS.get(start);
  return label + (kind === "historical" ? "" : ` (${kind})`) + (start === wanted ? "" : ", the nearest period that this file has");
};
const BOTH_SEXES = DATA.sexes.length > 1 ? " Both sexes." : "";

// The rows of a place's regions. A table that lacks some of them gives none, since their sum would be wrong.
function ofPlace(name, { members }) {
  const own = new Set(members);
  const rows = (TABLES[name] ?? []).filter((row) => own.has(row.region));
  return distinct(rows, "region").length === own.size ? rows : [];
}

// Of some rows, those of the year that is nearest to the wanted one.
function inYear(rows, key, wanted) {
  const year = rows.length ? nearest(distinct(rows, key), wanted) : wanted;
  return { year, rows: rows.filter((row) => row[key] === year) };
}

// A place's row of indicators, with the rows of the whole and of every region for the same year.
function indicators(name, key, wanted, { level, area }) {
  const { year, rows: [own] } = inYear(TABLES[name].filter((row) => row.level === level && row.area === area), key, wanted);
  const all = TABLES[name].filter((row) => row[key] === year);
  return { year, own, ofWhole: all.find((row) => row.level === "all"), regions: all.filter((row) => row.level === "region") };
}

// A place's populations and components over many years, or null if the file lacks them.
function spanOf(name, choice) {
  const rows = ofPlace(name, choice);
  if (!rows.length) return null;
  const sum = (key) => total(rows, key);
  return {
    first: sum("initial_population"), last: sum("final_population"), personYears: sum("person_years"),
    births: sum("births"), deaths: sum("deaths"), other: sum("other_change"),
    internal: sum("internal_in") - sum("internal_out"), external: sum("immigration") - sum("emigration"),
  };
}

const POPULATION_FIGURES = [
  ["people", "Population", whole],
  ["median_age", "Median age", fixed(1)],
  ["share_under_15", "Under 15", percent],
  ["share_65_plus", "65 and over", percent],
];
const PERIOD_FIGURES = [
  ["growth_rate", "Growth per 1,000 a year", (value) => signed(value, fixed(1))],
  ["birth_rate", "Births per 1,000 a year", fixed(1)],
  ["death_rate", "Deaths per 1,000 a year", fixed(1)],
  ["net_migration_rate", "Net migration per 1,000 a year", (value) => signed(value, fixed(1))],
  ["total_fertility_rate", "Children per woman", fixed(2)],
  ["mean_age_of_mothers", "Mean age of mothers", fixed(1)],
  ["life_expectancy_female", "Life expectancy, women", fixed(1)],
  ["life_expectancy_male", "Life expectancy, men", fixed(1)],
  ...(DATA.sexes.length > 1 ? [] : [["life_expectancy_all", "Life expectancy", fixed(1)]]),
];

// The confidence interval of a life expectancy. Other figures, and projected ones, have nulls.
const limitsOf = (row, key) => ["low", "high"].map((end) => row[`${key}_${end}_95`] ?? null);

function cards(figures, { own, ofWhole, regions }, { level }) {
  return figures.filter(([key]) => (own?.[key] ?? null) !== null).map(([key, label, format]) => {
    const beside = [];
    const [low, high] = limitsOf(own, key);
    if (low !== null) beside.push(`95% interval: ${format(low)} to ${format(high)}`);
    if (level !== "all" && (ofWhole?.[key] ?? null) !== null) beside.push(`All regions: ${format(ofWhole[key])}`);
    // A rank among only some of the regions would mislead.
    if (level === "region" && regions.length === CODES.length && CODES.length > 1) {
      const known = regions.filter((row) => row[key] !== null);
      beside.push(`Rank ${whole(1 + known.filter((row) => row[key] > own[key]).length)} of ${whole(known.length)}`);
    }
    const card = element("div", {}, element("dt", {}, label), element("dd", { className: "value" }, format(own[key])),
      ...beside.map((text) => element("dd", {}, text)));
    card.dataset.figure = key;
    return card;
  });
}

function drawHeadlines(node, choice) {
  const end = PERIODS.get(choice.start).end_year;
  const stock = indicators("population_indicators", "year", end, choice);
  const flow = indicators("period_indicators", "start_year", choice.start, choice);
  node.replaceChildren(element("p", { className: "place" }, placeName(choice)),
    element("dl", {}, ...cards(POPULATION_FIGURES, stock, choice), ...cards(PERIOD_FIGURES, flow, choice)));
  const hasLife = PERIOD_FIGURES.some(([key]) => key.startsWith("life") && flow.own?.[key]);
  const published = gapsOf(choice).find((gap) => PERIODS.get(gap.start).end_year === stock.year);
  return `Population in ${stock.year}${stock.year === end ? "" : ", the nearest year that this file has"}`
    + (published && Math.abs(published.published - stock.own.people) >= 0.5 ? `, by the accounts (published: ${whole(published.published)})` : "")
    + `. Rates for ${periodName(flow.year, choice.start)}.${BOTH_SEXES}`
    + (hasLife ? " Life expectancy is the ordinary one, at birth, from the place's own death rates." : "")
    + (choice.level === "region" && CODES.length > 1 ? " Rank 1 is the highest." : "")
    + (COHORTS.length === 1 ? " The study has no figures by age." : "");
}

// "grew by 120 (1.2%), from 10,000 to 10,120", with the verbs given for growing, shrinking and neither.
function changeInWords({ first, last }, [grew, shrank, stayed]) {
  const change = Math.round(last) - Math.round(first);
  if (!change) return `${stayed} at ${whole(last)}`;
  const share = first > 0 ? ` (${percent(Math.abs(last / first - 1), Math.abs(last / first - 1) < 0.001 ? 2 : 1)})` : "";
  return `${change > 0 ? grew : shrank} by ${whole(Math.abs(change))}${share}, from ${whole(first)} to ${whole(last)}`;
}

// What a place gained and lost, largest first. The parts add up to the span's change.
function causesInWords(span, [gained, lost]) {
  const natural = `${whole(span.births)} births against ${whole(span.deaths)} deaths`;
  const parts = [
    [`natural change (${natural})`, span.births - span.deaths],
    ["migration to and from other regions", span.internal],
    ["migration to and from places outside the study", span.external],
    ["other change", span.other],
  ];
  // Each period of history starts from its own published stock, and not from the end of the one before.
  const rest = span.last - span.first - parts.reduce((sum, [, value]) => sum + value, 0);
  parts.push(["steps from the end of one period to the stock that opens the next", rest]);
  const sentence = (verb, sign) => {
    const own = parts.filter(([, value]) => sign * value >= 0.5).sort(([, a], [, b]) => sign * (b - a));
    return own.length && `It ${verb} ${inWords(own.map(([name, value]) => `${whole(sign * value)} by ${name}`))}.`;
  };
  const sentences = [sentence(gained, 1), sentence(lost, -1)];
  if (span.last < span.first) sentences.reverse();
  return [...sentences, Math.abs(span.births - span.deaths) < 0.5 && `That is with ${natural}.`].filter(Boolean).join(" ");
}

function ageingInWords(choice, from, to, verb) {
  const [before, after] = [from, to].map((year) => indicators("population_indicators", "year", year, choice));
  if (before.year === after.year || (before.own?.share_65_plus ?? null) === null || after.own.share_65_plus === null) return null;
  return `People of 65 and over ${verb} ${percent(before.own.share_65_plus)} of the population in ${before.year}, `
    + `and ${percent(after.own.share_65_plus)} in ${after.year}.`;
}

function drawStory(node, choice) {
  const [span, history] = [spanOf("historical", choice), periodsOf("historical")];
  const [from, to] = [history[0].start_year, history.at(-1).end_year];
  const rate = ({ first, last, personYears }) => signed((1000 * (last - first)) / personYears, fixed(1));
  const ofWhole = choice.level !== "all" && span.personYears > 0 && spanOf("historical", WHOLE);
  const subject = choice.level === "all" ? "the population of all regions" : placeName(choice);
  node.replaceChildren(...[
    `By the accounts, between ${from} and ${to} ${subject} ${changeInWords(span, ["grew", "shrank", "stayed"])}.`
      + (ofWhole ? ` That is ${rate(span)} per 1,000 a year, against ${rate(ofWhole)} for all regions.` : ""),
    causesInWords(span, ["gained", "lost"]),
    ageingInWords(choice, from, to, "were"),
  ].filter(Boolean).map((text) => paragraph(text)), ...gapsInWords(choice, span, to));
  return `All of the study's history.${BOTH_SEXES}`;
}

const PARENT = TABLES.events?.some((row) => row.sex === "male" && row.births > 0) ? "Parent" : "Mother";
const LIFE_KEYS = DATA.sexes.map((sex) => [sex, `life_expectancy_${sex}`]);

// The ordinary life expectancy of the regions, and below them that of a chosen group and of the whole.
function drawLifeExpectancy(node, choice) {
  const { year, own, ofWhole, regions } = indicators("period_indicators", "start_year", choice.start, choice);
  const keys = LIFE_KEYS.filter(([sex]) => choice.sex === null || sex === choice.sex);
  const byRegion = grouped(regions.filter((row) => keys.every(([, key]) => row[key] !== null)), (row) => row.area);
  const sums = [[choice.area, choice.level !== "region" && choice.level !== "all" && own], [WHOLE.name, ofWhole]].filter(([, row]) => row);
  const { codes, which, y, height } = compareWith(sums, byRegion, ([row]) => keys.reduce((sum, [, key]) => sum + row[key], 0), choice.region);
  const rows = [...codes.map((code) => byRegion.get(code)[0]), ...sums.map(([, row]) => row)];
  const traces = keys.map(([sex, key]) => {
    const [arrayminus, array] = [0, 1].map((end) => rows.map((row) => Math.abs((limitsOf(row, key)[end] ?? row[key]) - row[key])));
    return {
      name: sex, mode: "markers", marker: { color: SEX_COLOURS[sex], size: 10 }, x: rows.map((row) => row[key]), y: y.tickvals,
      error_x: { type: "data", array, arrayminus, visible: array.some(Boolean), color: SEX_COLOURS[sex], thickness: 1.5, width: 0 },
    };
  });
  const lines = traces.some((trace) => trace.error_x.visible) ? " Lines are 95% confidence intervals, for chance in the number of deaths." : "";
  plot(node, traces, { x: { title: "Years at birth", hoverformat: ".1f" }, y: { ...y, showgrid: true }, height, showlegend: true });
  return `${periodName(year, choice.start)}. The ordinary life expectancy, from each place's own death rates.${lines}${which}`;
}

addPanel({ id: "headlines", title: "At a glance", order: 10, tab: "profile", className: "wide", shown: has("population_indicators"), draw: drawHeadlines });
addPanel({ id: "story", title: "How it changed, and why", order: 11, tab: "profile", shown: (choice) => spanOf("historical", choice), draw: drawStory });
[
  ["population", "Population", 11, has("population"), drawPopulation],
  ["growth", "Components of growth", 200, has("growth"), drawGrowth],
  ["regions", "Growth compared", 210, has("growth") && "region" in TABLES.growth[0] && CODES.length > 1, drawRegions],
  ["pyramid", "Age and sex", 400, has("pyramid") && COHORTS.length > 1, drawPyramid],
  ["mortality", "Mortality by age", 410, has("events") && COHORTS.length > 1,
    eventRates("deaths", "log", "Age at death", "Deaths a year, per 1,000 people of that age.")],
  ["fertility", "Fertility by age", 420, COHORTS.length > 1 && TABLES.events?.some((row) => row.births > 0 && row.births_years > 0),
    eventRates("births", "linear", `${PARENT}'s age at the birth`, "Births a year, per 1,000 people of that age and sex.")],
  ["life-expectancy", "Life expectancy compared", 430, TABLES.period_indicators?.some((row) => LIFE_KEYS.some(([, key]) => row[key])), drawLifeExpectancy],
].forEach(([id, title, order, shown, draw]) => addPanel({ id, title, order, shown: Boolean(shown), draw, tab: "profile" }));
