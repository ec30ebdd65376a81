// How far the accounts end from the published populations. A chart of the population alone would hide it.
const gapOf = (rows) => {
  const [gap, published] = [total(rows, "gap"), total(rows, "published_final_population")];
  return { gap, published, share: published > 0 ? gap / published : null };
};
const gapShare = ({ share }) => (share === null ? "of none published" : signed(share, (size) => percent(size, 2)));

// A place's gap in each period for which all its regions have a published population, earliest first.
function gapsOf(choice) {
  return [...grouped(ofPlace("gaps", choice), (row) => row.start_year)]
    .filter(([, rows]) => rows.length === choice.members.length)
    .map(([start, rows]) => ({ start, ...gapOf(rows) })).sort((a, b) => a.start - b.start);
}

// Empty if the run has no large gaps.
function largeGapsInWords() {
  const { compared, large, limit } = DATA.gaps;
  return large ? `${whole(large)} of ${whole(compared)} final populations of regions miss the published figure by ${percent(limit, 0)} or more.` : "";
}

// The paragraphs that set the end of a place's story against what was published.
function gapsInWords(choice, span, year) {
  const gaps = gapsOf(choice);
  const isLarge = ({ share }) => Math.abs(share) >= DATA.gaps.limit;
  const last = gaps.find(({ start }) => PERIODS.get(start).end_year === year);
  const said = [];
  if (!last) said.push(paragraph(`There is no whole published population for ${year} to check this against.`));
  else if (Math.abs(last.gap) < 0.5) said.push(paragraph(`The accounts meet the published population of ${year}.`));
  else {
    const isContrary = (span.last - span.first) * (last.published - span.first) < 0;
    said.push(paragraph(`The published population of ${year} is ${whole(last.published)}. `
      + `The accounts end ${whole(Math.abs(last.gap))} ${last.gap > 0 ? "above" : "below"} it (${gapShare(last)}).`
      + (isContrary ? ` By the published figure the population ${last.published > span.first ? "grew" : "shrank"} instead.` : "")
      + (isLarge(last) ? " Look for a boundary change, a revised stock, or flows that the tables miss." : ""),
    isLarge(last) || isContrary ? "caution" : ""));
  }
  const others = gaps.filter((gap) => gap !== last && isLarge(gap)).map((gap) => `${PERIODS.get(gap.start).end_year} (${gapShare(gap)})`);
  if (others.length) said.push(paragraph(`The accounts miss the published population in ${inWords(others)}.`, "caution"));
  if (choice.level === "all" && DATA.gaps.large && CODES.length > 1) said.push(paragraph(largeGapsInWords(), "caution"));
  return said;
}

// One region's gaps by period. The gaps of several regions cancel, so for them it is the largest of the period.
function drawGaps(node, choice) {
  const own = new Set(choice.members);
  const rows = TABLES.gaps.filter((row) => own.has(row.region));
  const period = inYear(rows, "start_year", choice.start);
  const size = (row) => Math.abs(gapOf([row]).share);
  const listed = own.size === 1 ? rows.sort((a, b) => b.start_year - a.start_year) : period.rows.sort((a, b) => size(b) - size(a)).slice(0, 10);
  node.replaceChildren(grid("figures", [own.size === 1 ? "Year" : "Region", "Accounts", "Published", "Gap", "Share"], listed.map((row) => {
    const gap = gapOf([row]);
    const label = own.size === 1 ? String(PERIODS.get(row.start_year).end_year) : placeLink(row.region);
    return [label, whole(gap.published + gap.gap), whole(gap.published), signed(gap.gap), gapShare(gap)];
  })));
  const which = own.size === 1 ? "" : `, the largest gaps in ${PERIODS.get(period.year).end_year}`;
  return `${placeName(choice)}${which}.${BOTH_SEXES} ${DATA.gaps.large ? `In the whole run, ${largeGapsInWords()}` : ""}`.trim();
}

addPanel({
  id: "gaps", title: "Gaps to the published population", order: 450, tab: "profile", draw: drawGaps,
  shown: ({ members }) => {
    const own = new Set(members);
    return TABLES.gaps?.some((row) => own.has(row.region) && Math.abs(row.gap) >= 0.5);
  },
});
