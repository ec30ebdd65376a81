// Reads the embedded tables, and selects and sums their rows.
const DATA = JSON.parse(document.getElementById("data").textContent);
// The page's sentences speak of regions. This puts them into the study's own words, if it has states.name.
const PHRASES = new RegExp(DATA.wording.pattern, "g");
const worded = (text) =>
  (typeof text === "string" && "region" in DATA.wording.phrases ? text.replace(PHRASES, (found) => DATA.wording.phrases[found]) : text);
const OUTSIDE = DATA.outside.map((zone) => zone.code);
const NAMES = new Map([...DATA.regions, ...DATA.outside].map((zone) => [zone.code, zone.name || zone.code]));
const CODES = DATA.regions.map((r) => r.code);
const PERIODS = new Map(DATA.periods.map((p) => [p.start_year, p]));
const COHORTS = DATA.cohorts.map((c) => c.cohort);

function decode({ length, columns }) {
  const rows = Array.from({ length }, () => ({}));
  for (const [name, { values, labels, codes }] of Object.entries(columns)) {
    rows.forEach((row, i) => (row[name] = values ? values[i] : labels[codes[i] ?? 0]));
  }
  return rows;
}
const decodeAll = (tables) => Object.fromEntries(Object.entries(tables).map(([name, table]) => [name, decode(table)]));

const WHOLE = { level: "all", area: "all", name: worded("All regions"), members: CODES };
const PLACES = [
  WHOLE,
  ...DATA.groups.map((group) => ({ ...group, name: group.area })),
  ...CODES.map((code) => ({ level: "region", area: code, name: NAMES.get(code), members: [code] })),
];
const findPlace = (level, area) => PLACES.find((place) => place.level === level && place.area === area);

// COMMON has what fits of every place. DETAIL has all about the chosen place, of the tables that had to leave some out.
// TABLES has the rows of both, and so changes with the place: read it when drawing, and not before.
const COMMON = decodeAll(DATA.tables);
const TABLES = { ...COMMON };
let DETAIL = {};
let detailInUse = null;

// From a server: the busiest regions of the chosen place, whose cells are then all in TABLES.
let matrixInUse = null;

function useDetail(detail, matrix = null) {
  if (detail?.level !== CHOICE.level || detail?.area !== CHOICE.area) detail = null;
  if (detail === detailInUse && matrix === matrixInUse) return;
  [detailInUse, matrixInUse] = [detail, matrix];
  DETAIL = decodeAll(detail?.tables ?? {});
  Object.assign(TABLES, COMMON, decodeAll(matrix?.tables ?? {}));
  for (const [name, rows] of Object.entries(DETAIL)) {
    const { keys, summed } = detail.tables[name];
    if (summed) continue;
    const key = (row) => keys.map((column) => row[column]).join("\0");
    const own = new Set(rows.map(key));
    TABLES[name] = rows.concat(COMMON[name].filter((row) => !own.has(key(row))));
  }
}

const has = (name) => TABLES[name]?.length > 0;
const distinct = (rows, key) => [...new Set(rows.map((row) => row[key]))];
const ascending = (numbers) => [...numbers].sort((a, b) => a - b);
const total = (rows, key) => rows.reduce((sum, row) => sum + row[key], 0);
const nameOf = (code) => NAMES.get(code) ?? code;

function grouped(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

// The rows for a choice. If it has a `region`, even null, they are those of the chosen place, which may be a group.
// Without one they are those of every region. A null sex or start leaves that open. A table may lack the place or
// the period, so `about` says what the rows really are.
function select(name, choice) {
  let { sex = null, start = null } = choice;
  const { region } = choice;
  const place = region === undefined ? WHOLE : region === null ? findPlace(CHOICE.level, CHOICE.area) : findPlace("region", region);
  const isChosen = place.level === CHOICE.level && place.area === CHOICE.area;
  const detail = region !== undefined && isChosen && detailInUse?.tables[name]?.summed && DETAIL[name];
  // The years that only the chosen place has are of no use for comparing places.
  const source = region === undefined && DATA.tables[name]?.compares ? COMMON : TABLES;
  let rows = detail || (place === WHOLE && start === null && COMMON[`whole_${name}`]) || source[name] || [];
  const years = start === null ? [] : distinct(rows, "start_year");
  const byRegion = Boolean(detail) || !rows.length || "region" in rows[0];
  const about = [place === WHOLE || byRegion ? place.name : "All regions (single regions are left out)"];
  if (place !== WHOLE && byRegion && !detail) {
    const members = new Set(place.members);
    rows = rows.filter((row) => members.has(row.region));
  }
  if (sex !== null) {
    rows = rows.filter((row) => row.sex === sex);
    about.push(sex);
  }
  if (start !== null) {
    const held = years.length ? nearest(years, start) : start;
    rows = rows.filter((row) => row.start_year === held);
    about.push(PERIODS.get(held).label + (held === start ? "" : " (the nearest period that this file has)"));
    start = held;
  }
  return { rows, start, byRegion, about: about.join(", ") };
}

function nearest(years, wanted) {
  return years.reduce((best, year) => (Math.abs(year - wanted) < Math.abs(best - wanted) ? year : best));
}

const isMove = (cell) => cell.origin !== cell.destination && !OUTSIDE.includes(cell.origin) && !OUTSIDE.includes(cell.destination);
const touches = (cells, zone) => cells.some((cell) => cell.origin === zone || cell.destination === zone);
const { cells: HAS_CELLS, moves: HAS_MOVES, pool: HAS_POOL } = DATA.has;

const ON_POOL = HAS_POOL ? " “Other regions” stands for the ends of moves that the tables do not name." : "";

// At most `room` regions: those with most migrants, or a region and its largest partners.
function busiest(cells, region, room) {
  if (CODES.length <= room && (!matrixInUse || matrixInUse.ranked.length === CODES.length)) return { codes: CODES, which: "" };
  const weight = new Map(CODES.map((code) => [code, 0]));
  for (const cell of cells) {
    const ends = [cell.origin, cell.destination];
    if (!(isMove(cell) || (HAS_POOL && ends.includes("pool"))) || (region !== null && !ends.includes(region))) continue;
    for (const code of ends) if (weight.has(code)) weight.set(code, weight.get(code) + cell.people);
  }
  if (region !== null) weight.set(region, Number.MAX_VALUE);
  const { members } = CHOICE;
  const among = matrixInUse?.ranked ?? [...(region === null ? members : CODES)].sort((a, b) => weight.get(b) - weight.get(a));
  const ranked = among.slice(0, room);
  if (region === null) {
    const hint = HAS_MOVES ? "; pick a region to see its partners" : "";
    return { codes: ranked, which: ` The ${ranked.length} of ${members.length} regions${members === CODES ? "" : ` in ${CHOICE.area}`} with most migrants${hint}.` };
  }
  const codes = ranked.filter((code) => weight.get(code) > 0);
  return { codes, which: partnersInWords(nameOf(region), codes.length - 1, codes.length < room) };
}

// Where there is room to spare, the partners shown are all that there are, unless a file has cut small flows.
function partnersInWords(name, n, hasRoom) {
  if (HAS_POOL && !HAS_MOVES) return "";
  if (!hasRoom) return ` ${name} and its ${n} largest partners.`;
  const held = !SERVER && !detailInUse && DATA.tables.cells.cut ? " in this file, which leaves out small flows" : "";
  if (!n) return ` ${name} has no flow with another named region${held}.`;
  return ` ${name} and ${n > 1 ? `the ${n} regions` : "the one region"} with which it has a flow${held}.`;
}
