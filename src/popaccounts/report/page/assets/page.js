// Lays out the panels and the controls, and draws them again when the reader chooses.
PANELS.sort((a, b) => a.order - b.order);
for (const panel of PANELS) {
  const { id, className, title } = panel;
  panel.caption = element("p", { className: "caption" });
  panel.node = element("div", { className: "body" });
  panel.save = element("button", { type: "button", className: "save", ariaLabel: `Save as CSV: ${worded(title)}`, onclick: () => saveFigures(panel) }, "CSV");
  panel.section = element("section", { id, className, hidden: true }, panel.save, element("h2", {}, title), panel.caption, panel.node);
  document.querySelector("main").append(panel.section);
}

function control(id, options, onchange) {
  const list = document.getElementById(id);
  list.append(...options.map(([code, label]) => new Option(label, code)));
  return Object.assign(list, { disabled: options.length < 2, onchange: () => onchange(list.value) });
}

const showPlace = searchControl();
const periodControl = control("period",
  DATA.periods.map((p) => [p.start_year, p.label + (p.kind === "historical" ? "" : ` (${p.kind})`)]), (start) => choose({ start }));
const sexControl = control("sex",
  DATA.sexes.length > 1 ? [["", "Both"], ...DATA.sexes.map((sex) => [sex, sex])] : [["", DATA.sexes[0]]], (sex) => choose({ sex }));
const tabButtons = Object.entries(TABS).map(([tab, title]) =>
  element("button", { type: "button", id: `tab-${tab}`, value: tab, onclick: () => choose({ tab }) }, title));
document.getElementById("tabs").append(...tabButtons);

const MAIN = document.querySelector("main");
const TITLE = document.title;

// Shows the choice in the controls at once, and in the panels when its figures are at hand.
async function show(choice, doubt = "") {
  CHOICE = choice;
  const isLatest = () => CHOICE === choice;
  showPlace();
  [periodControl.value, sexControl.value] = [choice.start, choice.sex ?? ""];
  document.title = choice.level === "all" ? TITLE : `${findPlace(choice.level, choice.area).name} · ${TITLE}`;
  announce(doubt, true);
  MAIN.ariaBusy = true;
  try {
    const { level, area, start, sex, cohort, also } = choice;
    const detail = SERVER ? await answerTo("place", { level, area }, isLatest) : DATA.detail;
    if (!isLatest()) return;
    useDetail(detail);
    const panels = PANELS.filter((panel) => panel.isShown(choice));
    const tabs = Object.keys(TABS).filter((tab) => panels.some((panel) => panel.tab === tab));
    const tab = tabs.includes(choice.tab) ? choice.tab : tabs[0];
    if (SERVER && tab === "accounts" && HAS_CELLS) {
      const matrix = await answerTo("matrix", { level, area, start, sex, cohort, also }, isLatest);
      if (!isLatest()) return;
      useDetail(detail, matrix);
    }
    for (const button of tabButtons) Object.assign(button, { hidden: !tabs.includes(button.value), ariaPressed: button.value === tab });
    drawPanels(panels.filter((panel) => (panel.tab ?? tab) === tab), choice);
  } catch (error) {
    if (!isLatest()) return;
    // The last place's figures must not stand under this one's name.
    drawPanels([], choice);
    announce(error.message, true);
    console.error(error);
  }
  MAIN.ariaBusy = false;
}

function drawPanels(drawn, choice) {
  for (const panel of PANELS) panel.section.hidden = !drawn.includes(panel);
  for (const { caption, node, draw, save } of drawn) {
    caption.textContent = worded(draw(node, choice));
    save.hidden = !figuresOf(node);
  }
  // The arrow keys can scroll a table only if it can take the focus.
  for (const box of MAIN.querySelectorAll(".scroll")) {
    if (box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight) box.tabIndex = 0;
  }
}

document.getElementById("about").textContent = [
  `Run ${DATA.run.run_id}, ${DATA.run.name}`, DATA.run.scenario && `scenario ${DATA.run.scenario}`, `${DATA.run.model} model`,
  worded(`${CODES.length} region${CODES.length > 1 ? "s" : ""}`), `popaccounts ${DATA.run.version}`,
].filter(Boolean).join(" · ");
document.getElementById("abridged").hidden = !DATA.omissions.length;
document.getElementById("abridged").onclick = (event) => {
  event.preventDefault();
  choose({ tab: "accounts" }).then(() => document.getElementById("omissions").scrollIntoView());
};
if (SERVER) runControl();
addEventListener("popstate", () => show(...choiceInAddress()));
show(...choiceInAddress());
