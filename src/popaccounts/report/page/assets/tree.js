// The whole explanation of a cell, from the server. Its branches are fetched as the reader opens them.
let latestExplanation = null;

async function drawExplanation(node, cell, sex, cohort, within = { sex, cohort }) {
  const { start_year: start, initial_state, origin, final_state, destination } = cell;
  const question = (latestExplanation = { start, initial_state, origin, final_state, destination, sex, cohort });
  node.ariaBusy = true;
  const answer = await ask("explain", question, () => question === latestExplanation)
    .catch((error) => node.replaceChildren(error.message));
  if (question === latestExplanation) node.ariaBusy = false;
  if (!answer) return;
  const { explained, tree } = answer;
  const parts = answer.parts.filter((part) => ["sex", "cohort"].every((key) => [null, part[key]].includes(within[key])));
  const list = element("select", { id: "part" }, ...parts.map((part) => new Option(
    `${part.sex}, ${part.cohort}: ${figure(part.people)}`, "", false, part.sex === explained.sex && part.cohort === explained.cohort)));
  list.onchange = () => drawExplanation(node, cell, parts[list.selectedIndex].sex, parts[list.selectedIndex].cohort, within);
  const below = (path) => ask("explain", { ...question, sex: explained.sex, cohort: explained.cohort, path });
  const steps = tree.history.map((step) => `${step.stage === "balance" ? "balanced" : step.iteration}: ${figure(step.people)}`);
  const hadFocus = document.activeElement.id === "part";
  node.replaceChildren(...[
    element("h3", {}, cellTitle(cell, total(parts, "people"))),
    parts.length > 1 && element("label", {}, `It is the sum of ${parts.length} accounts. Explain `, list),
    element("p", {}, element("b", {}, tree.notation), ` ${tree.description ?? ""} `, element("code", {}, tree.method_equation ?? "")),
    element("div", { className: "tree" }, branch(tree, [], below)),
    steps.length && element("p", { className: "caption" }, `By iteration: ${steps.join("; ")}`),
    ...tree.findings.map(({ region, message }) => element("p", {}, `${region ? nameOf(region) : "All regions"}: ${message}`)),
    element("pre", {}, command({ ...cell, ...explained })),
  ].filter(Boolean));
  if (hadFocus) list.focus();
}

// `path` has the symbols that lead to this figure from the top, and `below(path)` fetches the tree from there down.
function branch(tree, path, below) {
  const line = (of) => [
    element("code", {}, `${path.length ? `${path.at(-1)} = ` : ""}${figure(of.value)}${of.equation ? ` = ${of.equation}` : ""}`),
    ` ${of.name}`, of.method ? element("i", {}, ` [${of.method}]`) : "",
  ];
  if (!tree.children && !tree.truncated && !tree.repeated) return element("div", { className: "leaf" }, ...line(tree));
  const summary = element("summary", {}, ...line(tree));
  const details = element("details", {}, summary);
  const fill = (of) => {
    summary.replaceChildren(...line(of));
    const children = (of.children ?? []).map((child) => branch(child, [...path, child.symbol], below));
    details.append(...(children.length ? children : [element("div", { className: "leaf" }, "Nothing lies beneath it.")]));
  };
  if (tree.children) {
    fill(tree);
    details.open = path.length < 2;
    return details;
  }
  let isAsked = false;
  details.ontoggle = () => {
    if (isAsked || !details.open) return;
    isAsked = true;
    below(path).then((answer) => fill(answer.tree), (error) => {
      isAsked = details.open = false;
      announce(error.message, true);
    });
  };
  return details;
}
