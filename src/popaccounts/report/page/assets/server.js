// Asks the server, where there is one, for what a file would have had to leave out.
const SERVER = DATA.server ?? null;
const RETRY_MILLISECONDS = 2000;

function announce(text, isTrouble = false) {
  Object.assign(document.getElementById("status"), { textContent: text, className: isTrouble ? "trouble" : "" });
}

// Returns the answer, or null once `isWanted()` is false. While a run has the database, it says so and asks again.
async function ask(name, parameters, isWanted = () => true) {
  const pairs = Object.entries({ ...parameters, stamp: SERVER.stamp })
    .flatMap(([key, value]) => [value ?? []].flat().map((item) => [key, item]));
  for (let hasWaited = false; isWanted(); hasWaited = true) {
    const response = await fetch(`${name}.json?${new URLSearchParams(pairs)}`).catch(() => {
      throw new Error("The server does not answer. Start 'popaccounts serve' again, and reload this page.");
    });
    const answer = await response.json();
    if (response.ok && hasWaited) announce("");
    if (response.ok) return isWanted() ? answer : null;
    if (response.status !== 503) throw new Error(answer.message);
    announce(answer.message, true);
    await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
  }
  return null;
}

// The latest answer to each kind of question, so that a change of period does not fetch the place again.
const ANSWERS = {};

async function answerTo(name, parameters, isWanted) {
  const question = JSON.stringify(parameters);
  if (ANSWERS[name]?.question === question) return ANSWERS[name].answer;
  const answer = await ask(name, parameters, isWanted);
  if (answer) ANSWERS[name] = { question, answer };
  return answer;
}

function runControl() {
  const list = document.getElementById("run");
  const states = { complete: "", running: " (being written, or interrupted)" };
  list.append(...SERVER.runs.map(({ run_id, name, scenario, status }) => {
    const label = `${run_id}: ${name}${scenario && !name.includes(scenario) ? `, ${scenario}` : ""}${states[status] ?? ` (${status})`}`;
    return Object.assign(new Option(label, run_id), { disabled: status !== "complete" });
  }));
  // On coming back through the history, a browser would show the run that was chosen on leaving.
  addEventListener("pageshow", () => (list.value = DATA.run.run_id));
  list.onchange = () => location.assign(`../${list.value}/${location.hash}`);
  list.parentElement.hidden = false;
  const writing = SERVER.runs.filter((run) => run.status === "running").map((run) => run.run_id);
  if (writing.length) {
    document.querySelector("header").append(element("p", {},
      `Run ${writing.join(", ")} is being written, or was interrupted. Reload this page once it is complete.`));
  }
}
