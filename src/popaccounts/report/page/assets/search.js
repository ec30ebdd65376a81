// Finds a place by its name or code, as the reader types.
const MOST_MATCHES = 50;
// Unicode does not split these letters into a plain one and an accent.
const LETTERS = { ø: "o", æ: "ae", œ: "oe", ß: "ss", đ: "d", ð: "d", ł: "l", þ: "th", ı: "i" };

const folded = (text) => text.normalize("NFKD").replace(/\p{M}|['’]/gu, "").toLowerCase()
  .replace(/[øæœßđðłþı]/g, (letter) => LETTERS[letter]).replace(/[^\p{L}\p{N}]+/gu, " ").trim();

const SEARCHED = PLACES.map((place) => ({ place, name: folded(place.name), code: folded(place.area) }));

// The places that have every word. Exact matches come first, then those that begin so, then those with such a word.
function matches(text) {
  const wanted = folded(text);
  if (!wanted) return PLACES;
  const words = wanted.split(" ");
  const ranks = [[], [], [], [], []];
  for (const { place, name, code } of SEARCHED) {
    const both = ` ${name} ${code} `;
    if (!words.every((word) => both.includes(word))) continue;
    const tests = [
      name === wanted || code === wanted, words.every((word) => both.includes(` ${word} `)) && name.startsWith(words[0]),
      name.startsWith(wanted), words.every((word) => both.includes(` ${word}`)), true,
    ];
    ranks[tests.indexOf(true)].push(place);
  }
  return ranks.flat();
}

// Makes the box a combobox, and returns a function that puts the chosen place's name back into it.
function searchControl() {
  const [box, list] = ["place", "places"].map((id) => document.getElementById(id));
  let [found, active] = [[], 0];
  const close = () => {
    [list.hidden, box.ariaExpanded, box.value] = [true, false, findPlace(CHOICE.level, CHOICE.area).name];
    box.removeAttribute("aria-activedescendant");
  };
  const pick = ({ level, area }) => {
    choose({ level, area });
    close();
    box.select();
  };
  const point = (index) => {
    if (!found.length) return;
    active = (index + found.length) % found.length;
    found.forEach((_, i) => (list.children[i].ariaSelected = i === active));
    box.setAttribute("aria-activedescendant", list.children[active].id);
    list.children[active].scrollIntoView({ block: "nearest" });
  };
  const open = (text) => {
    const all = matches(text);
    found = all.slice(0, MOST_MATCHES);
    const options = found.map((place, i) => {
      const kind = place === WHOLE || (place.level === "region" && place.area === place.name) ? ""
        : place.level === "region" ? place.area : place.level;
      return element("li", { id: `match-${i}`, role: "option", onclick: () => pick(place) }, place.name, " ", element("small", {}, kind));
    });
    const more = all.length - found.length;
    const note = !all.length ? "No place has that name or code." : more ? `${people(more)} more. Type to narrow the list.` : "";
    list.replaceChildren(...options, ...(note ? [element("li", { role: "option", ariaDisabled: true }, note)] : []));
    [list.hidden, box.ariaExpanded] = [false, true];
    point(0);
  };
  box.oninput = () => open(box.value);
  box.onfocus = () => box.select();
  box.onclick = () => {
    if (!list.hidden) return;
    box.select();
    open("");
  };
  box.onblur = close;
  // The box would lose the focus, and close the list, before the click arrived.
  list.onmousedown = (event) => event.preventDefault();
  box.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && list.hidden) open("");
    else if (step) point(active + step);
    else if (event.key === "Enter" && !list.hidden && found.length) pick(found[active]);
    else if (event.key === "Escape") close();
    else return;
    event.preventDefault();
  };
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input, select")) return;
    event.preventDefault();
    box.focus();
  });
  return () => {
    if (list.hidden) close();
  };
}
