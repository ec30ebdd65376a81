// The panels and the reader's choice. A panel adds itself, and is drawn again whenever the choice changes.
const PANELS = [];
const TABS = { profile: "Profile", accounts: "Accounts and checks" };

// `draw(node, choice)` fills the node and returns a caption. `shown` is a truth value, or a function of the choice.
// A panel without a `tab` is on every tab. Lower `order`s come first. `className` may be "wide" or "third".
function addPanel({ id, title, order, shown = true, draw, className = "", tab = null }) {
  PANELS.push({ id, title, order, draw, className, tab, isShown: typeof shown === "function" ? shown : () => shown });
}

// `level` is "all", "region" or the name of a grouping. `region` is null unless it is "region", and `members` are the
// codes of the place's regions. A `sex` or `cohort` of null means all of them. `also` is a region that the
// reader has added to the accounts matrix. `indicator` and `flows` are what the two maps show, or null for their first.
let CHOICE = null;

// Fills in what follows from a choice, and puts the default in place of whatever the run does not have.
function completed({ level, area, sex, start, cohort, also, tab, indicator, flows }) {
  const place = findPlace(level, area) ?? WHOLE;
  return {
    level: place.level, area: place.area, region: place.level === "region" ? place.area : null, members: place.members,
    sex: DATA.sexes.length > 1 && DATA.sexes.includes(sex) ? sex : null,
    start: PERIODS.has(Number(start ?? NaN)) ? Number(start) : DATA.opening,
    cohort: COHORTS.includes(cohort) ? cohort : null,
    also: CODES.includes(also) ? also : null,
    tab: Object.hasOwn(TABS, tab) ? tab : null,
    indicator: MAPPABLE.some(({ column }) => column === indicator) ? indicator : null,
    flows: Object.hasOwn(MAP_FLOWS, flows) ? flows : null,
  };
}

// Changes part of the choice: `choose({ level, area })`, or `choose({ region })` for short, `choose({ start })`, ...
function choose(changes) {
  const { region } = changes;
  const place = "region" in changes && !("area" in changes) ? { level: region === null ? "all" : "region", area: region ?? "all" } : {};
  const choice = completed({ ...CHOICE, ...changes, ...place });
  if (addressOf(choice) !== addressOf(CHOICE)) history.pushState(null, "", addressOf(choice));
  return show(choice);
}

// The choice is kept after the # of the address, where a file can have it too.
function addressOf({ level, area, start, sex, cohort, also, tab, indicator, flows }) {
  const parts = Object.entries({ level, area, start, sex, cohort, also, tab, indicator, flows });
  return `#${new URLSearchParams(parts.filter(([, value]) => value !== null))}`;
}

function choiceInAddress() {
  const asked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const choice = completed({ level: DATA.detail?.level, area: DATA.detail?.area, ...asked });
  // An address may come from another run, or from another study.
  const lacking = ["area", "start", "sex", "cohort", "indicator"].filter((key) => key in asked && asked[key] !== String(choice[key]));
  return [choice, lacking.length ? `This run does not have ${lacking.map((key) => `“${asked[key]}”`).join(" or ")}, so the page shows another choice.` : ""];
}
