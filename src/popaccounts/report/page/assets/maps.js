// The two maps: an indicator by region, and the chosen place's flows to and from other regions.
const MAP_INDICATORS = [
  ["growth_rate", "Growth", "per 1,000 a year", true],
  ["net_migration_rate", "Net migration", "per 1,000 a year", true],
  ["birth_rate", "Births", "per 1,000 a year"],
  ["death_rate", "Deaths", "per 1,000 a year"],
  ["total_fertility_rate", "Total fertility", "children per woman"],
  ["mean_age_of_mothers", "Mean age of mothers", "years"],
  ["life_expectancy_female", "Life expectancy, female", "years"],
  ["life_expectancy_male", "Life expectancy, male", "years"],
  ["life_expectancy_all", "Life expectancy", "years"],
  ["people", "Population", "people"],
  ["median_age", "Median age", "years"],
  ["share_under_15", "Under 15", "percent"],
  ["share_65_plus", "65 and over", "percent"],
  ["young_dependency", "Young dependency", "per 100 aged 15-64"],
  ["old_dependency", "Old-age dependency", "per 100 aged 15-64"],
  ["sex_ratio", "Sex ratio", "males per 100 females"],
].map(([column, title, unit, isSigned = false]) => ({ column, title, unit, isSigned }));
const MAP_FLOWS = { net: "In and out", arriving: "Arrivals", leaving: "Departures" };
const MAP_ARROWS = { arriving: "#08306b", leaving: "#d55e00", ofPlace: 8, ofWhole: 30 };
const MAP_NO_FLOW = "#fafafa";
const MAP_CHOSEN = "#ffe066";

// A panel's list, picture and legend are made once, and kept with its node. The list sets this `part` of the choice.
function mapParts(node, label, options, part) {
  if (!node.map) {
    const list = element("select", { ariaLabel: label, onchange: () => choose({ [part]: list.value }) });
    list.append(...options.map(([value, text]) => new Option(text, value)));
    const [view, legend] = [new MapView(label), element("ul", { className: "map-legend" })];
    const notes = DATA.map.notes.map((note) => element("li", {}, note));
    const unmatched = CODES.length - DATA.map.shapes.length;
    const summary = unmatched ? `Regions without a shape: ${people(unmatched)} of ${people(CODES.length)}` : "Notes on the map";
    node.replaceChildren(element("div", { className: "map-tools" }, list, view.buttons), view.node, legend,
      element("details", { className: "map-notes", hidden: !notes.length }, element("summary", {}, summary), element("ul", {}, ...notes)));
    node.map = { list, view, legend };
  }
  node.map.list.value = CHOICE[part] ?? options[0][0];
  return node.map;
}

function placeOnMap({ level, members }) {
  const chosen = level === "all" ? [] : members;
  const isLost = chosen.length && !DATA.map.shapes.some(([code]) => chosen.includes(code));
  return { chosen, lost: isLost ? " The map has no shape for the chosen place." : "" };
}

function indicatorRows(column) {
  const table = [TABLES.period_indicators, TABLES.population_indicators].find((rows) => rows?.length && column in rows[0]);
  return (table ?? []).filter((row) => row.level === "region" && row[column] !== null);
}

const MAPPABLE = DATA.map ? MAP_INDICATORS.filter(({ column }) => indicatorRows(column).length) : [];

// The year nearest to the `wanted` one for which the page has every region, and not only the chosen place.
function yearOnMap(table, key, wanted) {
  const years = distinct(COMMON[table], key);
  const year = nearest(years, wanted);
  const label = key === "year" ? String(year) : PERIODS.get(year).label;
  return { year, label, when: label + (year === wanted ? "" : " (the nearest that this page has for all regions)") };
}

function drawIndicatorMap(node, choice) {
  const options = MAPPABLE.map(({ column, title }) => [column, title]);
  const { list, view, legend } = mapParts(node, "Indicator on the map", options, "indicator");
  const { column, title, unit, isSigned } = MAP_INDICATORS.find((indicator) => indicator.column === list.value);
  const rows = indicatorRows(column);
  const [table, key] = "year" in rows[0] ? ["population_indicators", "year"] : ["period_indicators", "start_year"];
  const { year, label, when } = yearOnMap(table, key, key === "year" ? PERIODS.get(choice.start).end_year : choice.start);
  const values = new Map(rows.filter((row) => row[key] === year).map((row) => [row.area, row[column] * (unit === "percent" ? 100 : 1)]));
  const classes = mapClasses([...values.values()], isSigned);
  const { chosen, lost } = placeOnMap(choice);
  const describe = (code) => (values.has(code) ? `${mapFigure(values.get(code))} ${unit}` : "No figure");
  view.paint({ chosen, describe, colourOf: (code) => (values.has(code) ? classColour(classes, values.get(code)) : MAP_NO_FIGURE) });
  view.closeIn(chosen, chosen.length > 1 ? 1.4 : 10);
  legend.replaceChildren(...mapLegend(classes, values.size < CODES.length ? [[MAP_NO_FIGURE, "No figure"]] : []));
  node.figures = () => CODES.map((code) =>
    ({ Region: nameOf(code), "Region code": code, [key === "year" ? "Year" : "Period"]: label, [`${title} (${unit})`]: values.get(code) }));
  const own = choice.region === null ? " Click a region to choose it." : ` ${nameOf(choice.region)}: ${describe(choice.region)}.`;
  return `${title}, ${unit}, ${when}.${choice.sex ? " The choice of sex does not apply." : ""}${own}${lost}`;
}

// By region: who arrives in the `chosen` place from it, and who leaves for it. With no place, its own arrivals and departures.
function exchanges(flows, chosen) {
  const [inside, totals] = [new Set(chosen), new Map()];
  const add = (code, way, count) => {
    if (!totals.has(code)) totals.set(code, { arriving: 0, leaving: 0, net: 0 });
    totals.get(code)[way] += count;
    totals.get(code).net += way === "arriving" ? count : -count;
  };
  const crossing = flows.filter(({ origin, destination }) => !inside.size || inside.has(origin) !== inside.has(destination));
  for (const { origin, destination, people: count } of crossing) {
    if (!inside.has(origin)) add(inside.size ? origin : destination, "arriving", count);
    if (!inside.has(destination)) add(inside.size ? destination : origin, "leaving", count);
  }
  return { totals, crossing: crossing.sort((a, b) => b.people - a.people) };
}

function drawFlowMap(node, choice) {
  const { list, view, legend } = mapParts(node, "Flows on the map", Object.entries(MAP_FLOWS), "flows");
  const { chosen, lost } = placeOnMap(choice);
  const [inside, shown] = [new Set(chosen), list.value];
  const isComplete = chosen.length && DETAIL.partners;
  const { year, label, when } = yearOnMap("partners", "start_year", choice.start);
  const [start, period, about] = isComplete ? [choice.start, ...Array(2).fill(PERIODS.get(choice.start).label)] : [year, label, when];
  const { totals, crossing } = exchanges(TABLES.partners.filter((row) => row.start_year === start), chosen);
  const values = new Map([...totals].map(([code, own]) => [code, own[shown]]).filter(([, value]) => value || shown === "net"));
  const classes = mapClasses([...values.values()], shown === "net", steppedBreaks);

  const ways = ["arriving", "leaving"].filter((way) => shown === "net" || shown === way);
  const largest = (flows, most, colour) => flows.slice(0, most).map((flow) => ({ ...flow, colour }));
  const isWay = (way) => (flow) => inside.has(way === "arriving" ? flow.destination : flow.origin);
  const arrows = inside.size
    ? ways.flatMap((way) => largest(crossing.filter(isWay(way)), MAP_ARROWS.ofPlace, MAP_ARROWS[way]))
    : largest(crossing, Math.min(MAP_ARROWS.ofWhole, 2 * CODES.length), "#333");
  const widest = Math.max(...arrows.map((arrow) => arrow.people));
  view.paint({
    chosen,
    arrows: arrows.map((arrow) => ({ ...arrow, weight: arrow.people / widest })),
    colourOf: (code) => (inside.has(code) ? MAP_CHOSEN : values.has(code) ? classColour(classes, values.get(code)) : MAP_NO_FLOW),
    describe(code) {
      if (!totals.has(code)) return inside.has(code) ? "The chosen place" : "No recorded flow";
      const [arriving, leaving] = [people(totals.get(code).arriving), people(totals.get(code).leaving)];
      return inside.size ? `${arriving} came from here, ${leaving} went here` : `${arriving} arrived, ${leaving} left`;
    },
  });
  const ends = [...new Set([...chosen, ...arrows.flatMap((arrow) => [arrow.origin, arrow.destination])])];
  view.closeIn(inside.size ? ends : [], arrows.length ? 1.3 : 10);
  const keys = ways.filter((way) => arrows.some(({ colour }) => colour === MAP_ARROWS[way]))
    .map((way) => [MAP_ARROWS[way], way === "arriving" ? "Arrow in" : "Arrow out"]);
  const blank = values.size + inside.size < CODES.length ? [[MAP_NO_FLOW, "No recorded flow"]] : [];
  legend.replaceChildren(...mapLegend(classes, [...blank, ...keys]));
  node.figures = () => crossing.map(({ origin, destination, people: People }) => ({
    Period: period, Origin: nameOf(origin), "Origin code": origin, Destination: nameOf(destination), "Destination code": destination, People,
  }));

  const name = findPlace(choice.level, choice.area).name;
  const cut = DATA.tables.partners.cut && !isComplete ? " This page has only the largest flows, so the shading leaves some out." : "";
  if (!crossing.length) return `${name} has no recorded flow with another region, ${about}.${cut}`;
  const shading = inside.size
    ? { net: `the net gain of ${name} from each region`, arriving: `arrivals in ${name}, by origin`, leaving: `departures from ${name}, by destination` }
    : { net: "each region's net gain from the others", arriving: "each region's arrivals from the others", leaving: "each region's departures to the others" };
  const drawn = arrows.length ? ` Arrows show the largest flows, up to ${people(widest)} people.` : "";
  const pooled = HAS_POOL ? " Moves with an unnamed end are left out." : "";
  return `Shading is ${shading[shown]}, in people, ${about}.${choice.sex ? " The choice of sex does not apply." : ""}${drawn}${pooled}${cut}${lost}`;
}

if (DATA.map) {
  addPanel({ id: "map", title: "Map", order: 12, tab: "profile", shown: MAPPABLE.length > 0, draw: drawIndicatorMap });
  addPanel({ id: "flow-map", title: "Map of migration", order: 13, tab: "profile", shown: has("partners"), draw: drawFlowMap });
}
