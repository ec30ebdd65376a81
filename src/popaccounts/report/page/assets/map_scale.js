// Sorts a map's figures into classes, and draws their legend. The colours are ColorBrewer's, safe for the colour-blind.
const MAP_RISING = ["#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8", "#253494"];
const MAP_BELOW = ["#fddbc7", "#ef8a62", "#b2182b"];
const MAP_ABOVE = ["#d1e5f0", "#67a9cf", "#2166ac"];
const MAP_NO_FIGURE = "#c4c4c4";

// Round numbers that part the values into at most `count` classes of about equal size, so that outliers flatten nothing.
function classBreaks(values, count) {
  const sorted = ascending(values);
  const breaks = [];
  for (let i = 1; i < count && sorted.length > 1; i++) {
    const at = Math.min(Math.max(Math.round((i * sorted.length) / count), 1), sorted.length - 1);
    const slack = Math.floor(sorted.length / count / 5);
    const [low, high] = [sorted[at - 1 - slack], sorted[at + slack]];
    const rounded = [1, 2, 3, 4, 5].map((digits) => Number(((sorted[at - 1] + sorted[at]) / 2).toPrecision(digits)));
    const chosen = rounded.find((value) => value > low && value <= high) ?? sorted[at];
    if (chosen > (breaks.at(-1) ?? sorted[0])) breaks.push(chosen);
  }
  return breaks;
}

// Round numbers that rise by a steady factor. Most flows are tiny, and classes of equal size would hide the large ones.
function steppedBreaks(values, count) {
  const sorted = ascending(values);
  const [least, most] = [Math.max(sorted[0], 1), sorted.at(-1)];
  const steps = Array.from({ length: count - 1 }, (_, i) => least * (most / least) ** ((i + 1) / count));
  return [...new Set(steps.map((step) => Number(step.toPrecision(1))))].filter((step) => step > least && step < most);
}

// Classes `{ from, to, colour }`, each with its lower end. Signed figures get the same steps on both sides of zero.
function mapClasses(values, isSigned, breaksOf = classBreaks) {
  if (!values.length) return [];
  const sorted = ascending(values);
  const [least, most] = [sorted[0], sorted.at(-1)];
  const steps = isSigned ? breaksOf(values.map(Math.abs), MAP_ABOVE.length) : breaksOf(values, MAP_RISING.length);
  const evenly = (colours) => [0, ...steps].map((_, i) => colours[Math.round((i * (colours.length - 1)) / (steps.length || 1))]);
  const colours = isSigned ? [...evenly(MAP_BELOW).reverse(), ...evenly(MAP_ABOVE)] : evenly(MAP_RISING);
  const edges = [-Infinity, ...(isSigned ? [...steps.map((step) => -step).reverse(), 0] : []), ...steps, Infinity];
  return colours
    .map((colour, i) => ({ from: Math.max(edges[i], least), to: Math.min(edges[i + 1], most), colour }))
    .filter((_, i) => edges[i + 1] > least && edges[i] <= most);
}

const classColour = (classes, value) => classes.findLast(({ from }) => value >= from).colour;
const mapFigure = (value) =>
  value.toLocaleString("en", Math.abs(value) < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 }).replace("-", "−");

// `others` are further entries, as pairs of a colour and its meaning.
function mapLegend(classes, others) {
  const ranges = classes.map(({ from, to, colour }) => [colour, [...new Set([from, to].map(mapFigure))].join(" to ")]);
  return [...ranges, ...others].map(([colour, label]) => {
    const swatch = element("span");
    swatch.style.background = colour;
    return element("li", {}, swatch, label);
  });
}
