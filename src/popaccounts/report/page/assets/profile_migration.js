// Where a place's migrants come from and go to, and at what ages.
const MOST_PARTNERS = 10;
const BY_START_AGE = "Ages are those at the start of the period, and the youngest include the newborn.";

const placeLink = (region) =>
  element("button", { type: "button", className: "link", onclick: () => choose({ region }) }, nameOf(region));
const BY_SHARES = DATA.bands.length ? ` The columns by age are shares of each flow. ${BY_START_AGE}` : "";
const bandHeadings = () => DATA.bands.map((band) => element("span", { className: "unbroken" }, band));
const ageShares = (rows) => DATA.bands.map((_, i) => percent(total(rows, `band_${i}`) / total(rows, "people"), 0));

// A file that had to cut its flows has the largest of each region, and is sure of their order only so far.
function partnersHeld(choice) {
  const isCut = DATA.tables.partners.cut && !(DETAIL.partners && choice.level !== "all");
  const depth = Math.max(1, Math.floor(DATA.tables.partners.length / (2 * CODES.length)));
  return { isCut, room: isCut && choice.level === "region" ? Math.min(depth, MOST_PARTNERS) : MOST_PARTNERS };
}

// `near` is the end of a flow that lies in the place, and `far` the partner's.
function partners(near, far, [verb, heading, component]) {
  return (node, choice) => {
    const own = new Set(choice.members);
    const { year, rows } = inYear(TABLES.partners, "start_year", choice.start);
    const crossing = (from, to) => grouped(rows.filter((row) => own.has(row[from]) && !own.has(row[to])), (row) => row[to]);
    const [flows, back] = [crossing(near, far), crossing(far, near)];
    const { isCut, room } = partnersHeld(choice);
    const ranked = [...flows].sort(([, a], [, b]) => total(b, "people") - total(a, "people")).slice(0, room);
    // A region's total also has those whose other region is not known.
    const ofRegion = choice.region === null ? [] : ofPlace("growth", choice).filter((row) => row.start_year === year);
    const named = total([...flows.values()].flat(), "people");
    const all = ofRegion.length ? total(ofRegion, component) : isCut ? null : named;
    const lines = ranked.map(([code, flow]) => {
      const [size, returning] = [total(flow, "people"), total(back.get(code) ?? [], "people")];
      const isKnown = !isCut || (back.has(code) && choice.region !== null);
      const net = isKnown ? signed(near === "origin" ? returning - size : size - returning) : "";
      return [placeLink(code), count(size), all ? percent(size / all) : "", net, ...ageShares(flow)];
    });
    node.replaceChildren(lines.length ? grid("figures", [heading, "People", "Share", "Net gain", ...bandHeadings()], lines) : "");
    node.figures = lines.length ? () => [...flows].map(([code, flow]) => ({
      [heading]: nameOf(code), [`${heading} code`]: code, People: total(flow, "people"),
      ...Object.fromEntries(DATA.bands.map((band, i) => [`Aged ${band}`, total(flow, `band_${i}`)])),
    })).sort((a, b) => b.People - a.People).slice(0, isCut ? room : undefined) : null;
    const unnamed = !isCut && all - named >= 0.5 ? ` For ${count(all - named)} people the tables name no region.` : "";
    const about = `${placeName(choice)}, ${periodName(year, choice.start)}.`;
    if (!lines.length) return `${about} ${unnamed.trim() || (isCut && all !== 0 ? "This file has no room for these flows." : `The tables have nobody who ${verb} another region.`)}`;
    return `${about}${all ? ` ${count(all)} people ${verb} other regions.` : ""}${unnamed}`
      + (isCut || flows.size > room ? ` The ${ranked.length} largest flows${isCut ? "" : ` of ${flows.size}`}.` : "")
      + (isCut && choice.region === null ? " The file leaves out small flows, so these sums may be too low." : "")
      + BOTH_SEXES + BY_SHARES;
  };
}

function drawLargestFlows(node, choice) {
  const { year, rows } = inYear(TABLES.partners, "start_year", choice.start);
  const lines = rows.sort((a, b) => b.people - a.people).slice(0, MOST_PARTNERS)
    .map((row) => [placeLink(row.origin), placeLink(row.destination), count(row.people), ...ageShares([row])]);
  node.replaceChildren(grid("figures pairs", ["From", "To", "People", ...bandHeadings()], lines));
  return `${periodName(year, choice.start)}. Pick a region for its own.${BOTH_SEXES}${BY_SHARES}`;
}

const withinGroup = ({ members }) => (members.length > 1 ? " Moves between its own regions count on both sides." : "");

function drawTurnover(node, choice) {
  const { rows, about, start } = select("growth", choice);
  const lived = personYears(rows);
  const lines = [["Other regions", "internal_in", "internal_out"], ["Outside the study", "immigration", "emigration"]]
    .map(([name, into, out]) => [name, total(rows, into), total(rows, out)]).filter(([, into, out]) => into || out)
    .map(([name, into, out]) => [name, count(into), count(out), signed(into - out), signed((1000 * (into - out)) / lived, fixed(1))]);
  node.replaceChildren(lines.length ? grid("figures", ["", "Arrived", "Left", "Net", "Net per 1,000 a year"], lines) : "");
  if (!lines.length) return `${about}. The tables have no migrants.`;
  const onlyTotals = has("partners") || CODES.length === 1 ? ""
    : " The tables give only totals, so they cannot say which regions these people come from or go to.";
  return `${about}${PERIODS.get(start).kind === "projected" ? " (projected)" : ""}.${onlyTotals}${withinGroup(choice)}`
    + ` Where a table has only net migration, a gain counts as arrivals and a loss as departures.${DATA.bands.length ? "" : " There are no figures by age."}`;
}

function drawMovers(node, choice) {
  const { year, rows } = inYear(ofPlace("movers", choice), "start_year", choice.start);
  const traces = [["Arrived", "arriving"], ["Left", "leaving"]]
    .map(([name, key]) => ({ type: "bar", name, x: DATA.bands, y: DATA.bands.map((_, i) => total(rows, `${key}_${i}`)) }));
  plot(node, traces, { x: { title: "Age at the start", type: "category" }, y: { title: "People", tickformat: ",.0f" }, height: 280 });
  return `${placeName(choice)}, ${periodName(year, choice.start)}. From and to anywhere.${withinGroup(choice)}${BOTH_SEXES} ${BY_START_AGE}`;
}

const hasPartners = ({ members }) => has("partners") && members.length < CODES.length;
[
  ["origins", "Where people come from", hasPartners, partners("destination", "origin", ["came from", "From", "internal_in"])],
  ["destinations", "Where people go", hasPartners, partners("origin", "destination", ["left for", "To", "internal_out"])],
  ["largest-flows", "Largest flows", (choice) => has("partners") && !hasPartners(choice), drawLargestFlows],
  ["turnover", "Arrivals and departures", has("growth"), drawTurnover],
  ["movers", "Arrivals and departures by age", (choice) => ofPlace("movers", choice).length > 0, drawMovers],
].forEach(([id, title, shown, draw], i) => addPanel({ id, title, shown, draw, order: 300 + 10 * i, tab: "profile" }));
