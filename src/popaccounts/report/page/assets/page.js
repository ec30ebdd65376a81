// Lays out the panels and the controls, and draws them again when the reader chooses.
PANELS.sort((a, b) => a.order - b.order);
for (const panel of PANELS) {
  const { id, className, title } = panel;
  panel.caption = element("p", { className: "caption" });
  panel.node = element("div", { className: "body" });
  panel.section = element("section", { id, className, hidden: true }, element("h2", {}, title), panel.caption, panel.node);
  document.querySelector("main").append(panel.section);
}

function control(id, options, onchange) {
  const list = document.getElementById(id);
  list.append(...options.map(([code, label]) => new Option(label, code)));
  return Object.assign(list, { disabled: options.length < 2, onchange: () => onchange(list.value) });
}

const regionControl = control("region", [["", "All regions"], ...CODES.map((code) => [code, nameOf(code)])],
  (region) => choose({ region: region || null }));
const periodControl = control("period",
  DATA.periods.map((p) => [p.start_year, p.label + (p.kind === "historical" ? "" : ` (${p.kind})`)]), (start) => choose({ start }));
const sexControl = control("sex",
  DATA.sexes.length > 1 ? [["", "Both"], ...DATA.sexes.map((sex) => [sex, sex])] : [["", DATA.sexes[0]]], (sex) => choose({ sex }));
const tabButtons = Object.entries(TABS).map(([tab, title]) =>
  element("button", { type: "button", id: `tab-${tab}`, value: tab, onclick: () => choose({ tab }) }, title));
document.getElementById("tabs").append(...tabButtons);

function show(choice) {
  CHOICE = choice;
  useDetail(DATA.detail);
  const panels = PANELS.filter((panel) => panel.isShown(choice));
  const tabs = Object.keys(TABS).filter((tab) => panels.some((panel) => panel.tab === tab));
  const tab = tabs.includes(choice.tab) ? choice.tab : tabs[0];
  for (const button of tabButtons) Object.assign(button, { hidden: !tabs.includes(button.value), ariaPressed: button.value === tab });
  [regionControl.value, periodControl.value, sexControl.value] = [choice.region ?? "", choice.start, choice.sex ?? ""];
  const drawn = panels.filter((panel) => (panel.tab ?? tab) === tab);
  for (const panel of PANELS) panel.section.hidden = !drawn.includes(panel);
  for (const { caption, node, draw } of drawn) caption.textContent = draw(node, choice);
}

document.getElementById("about").textContent = [
  `Run ${DATA.run.run_id}, ${DATA.run.name}`, DATA.run.scenario && `scenario ${DATA.run.scenario}`, `${DATA.run.model} model`,
  `${CODES.length} region${CODES.length > 1 ? "s" : ""}`, `popaccounts ${DATA.run.version}`,
].filter(Boolean).join(" · ");
document.getElementById("abridged").hidden = !DATA.omissions.length;
addEventListener("popstate", () => show(choiceInAddress()));
show(choiceInAddress());
