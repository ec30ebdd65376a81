// The panels of the second tab, which show how the accounts were made, and the warnings that stand on both.
function drawFindings(node, { members, sex, start }) {
  const fits = (label, chosen) => label === null || chosen === null || label === chosen;
  const rows = (detailInUse?.findings ?? DATA.findings).filter((row) =>
    row.period === PERIODS.get(start).label && (row.region === null || members.includes(row.region)) && (row.sex === "all" || fits(row.sex, sex)));
  const lines = rows.map((row) => [row.kind, nameOf(row.region), row.sex, row.cohort, row.message]);
  node.replaceChildren(rows.length ? grid("", ["Kind", "Region", "Sex", "Cohort", "Finding"], lines) : "");
  if (!DATA.kinds.length) return DATA.gaps.large ? `${largeGapsInWords()} The run has no other findings.` : "The run has no findings.";
  const kinds = DATA.kinds.map(({ kind, n }) => `${people(n)} ${kind}`).join(", ");
  return `In the whole run: ${kinds}. Listed for this place, period and sex: ${rows.length}. ${largeGapsInWords()}`.trim();
}

const listing = (items, caption) => (node) => {
  node.replaceChildren(element("ul", {}, ...items.map((item) => element("li", {}, item))));
  return caption;
};

const leaving = cohortRates("leaving", [["Internal", "internal_out", "at_start"], ["External", "emigration", "at_start"]],
  "Leavers per period, of the cohort.");

const ON_OMISSIONS = SERVER ? "The page holds only the following. Choose a region to see all of its findings."
  : "To stay small, the file holds only the following. 'popaccounts serve' shows everything."
    + (DATA.detail ? ` Of ${nameOf(DATA.detail.area)}, only operands are left out.` : "");

addPanel({ id: "warnings", title: "Warning: these figures may be wrong", order: -100, shown: DATA.doubts.length, draw: listing(DATA.doubts, ""), className: "wide" });
[
  ["flows", "Migration between regions", HAS_CELLS && CODES.length > 1, drawFlows],
  ["life", "Life expectancy by region of birth", has("life"), drawLife],
  ["lived", "Years of life in each region", has("lived"), drawLived],
  ["leaving", "Out-migration", has("leaving"), leaving],
  ["dying", "Mortality", has("chances"), chances("dying")],
  ["moving", "Out-migration", has("chances"), chances("moving")],
  ["matrix", "The accounts", HAS_CELLS, drawMatrix, "wide"],
  ["convergence", "Convergence", has("convergence"), drawConvergence],
  ["notes", "What the run assumed", DATA.notes.length, listing(DATA.notes, "")],
  ["findings", "Findings", true, drawFindings, "wide"],
  ["omissions", SERVER ? "Left out of this page" : "Left out of this file", DATA.omissions.length,
    listing(DATA.omissions, ON_OMISSIONS), "wide"],
].forEach(([id, title, shown, draw, className], i) =>
  addPanel({ id, title, shown: Boolean(shown), draw, className, order: 1000 + 10 * i, tab: "accounts" }));
