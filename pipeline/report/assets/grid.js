// The report of a grid. Its state is one question, one band, and the samplers that are hidden.

const AXES = Object.keys(data.axes);
const [FUNCTION, DIMENSION, MARGINAL, CORRELATION, STATISTIC] = AXES.keys();
const hidden = new Set();
const pickers = new Map();
let band = data.band;
let question = firstQuestion();

// The page opens on the hardest question that has an answer, where the choice matters most.
function firstQuestion() {
  const harder = (a, b) => (b.answers[band].n > a.answers[band].n ? b : a);
  return data.questions.reduce(harder, data.questions[0]);
}

const agree = (a, b, axes) => axes.every((axis) => a.at[axis] === b.at[axis]);
const labelOf = (each, axis) => data.axes[AXES[axis]][each.at[axis]];
const sentence = (text) => text[0].toUpperCase() + text.slice(1);

// Not every combination exists, so take the one that keeps the most of the present choice.
function choose(axis, position) {
  const kept = (each) => each.at.reduce((sum, at, k) => 2 * sum + (at === question.at[k]), 0);
  const candidates = data.questions.filter((each) => each.at[axis] === position);
  question = candidates.reduce((best, each) => (kept(each) > kept(best) ? each : best));
}

function addPicker(name, labels, onChange) {
  const select = element("select", { name }, ...labels.map((label) => element("option", {}, label)));
  select.onchange = () => {
    onChange(select.selectedIndex);
    show();
  };
  byId("pickers").append(element("label", { hidden: labels.length < 2 }, name, select));
  pickers.set(name, select);
}

function showHeadline() {
  const { headline, standings, answered } = data.bands[band];
  const alone = data.questions.length === 1 && question;
  byId("headline").textContent = alone ? sentence(alone.answers[band].advice) : headline[0];
  byId("rest").textContent = alone ? "" : headline.slice(1).join(" ");
  [...byId("bands").children].forEach((button, k) => (button.ariaPressed = String(k === band)));
  byId("standings").replaceChildren();
  for (const [name, wins] of alone ? [] : standings.slice(0, 8)) {
    const bar = element("div", { className: "bar" });
    bar.style = `width: ${(100 * wins) / answered}%; background: ${styles.get(name).colour}`;
    byId("standings").append(element("span", {}, name), bar, element("span", {}, wins.toLocaleString("en-GB")));
  }
}

function answerCell(each) {
  if (!each) return element("td");
  const { sampler, n, tied, verdict, advice } = each.answers[band];
  const button = element("button", { title: advice, ariaPressed: String(each === question) });
  if (sampler === null) button.append(element("span", { className: "none" }, verdict));
  else button.append(named(sampler), element("b", {}, n.toLocaleString("en-GB")));
  if (tied) button.append(" ", element("small", {}, `tie of ${tied + 1}`));
  button.onclick = () => {
    question = each;
    show();
    byId("evidence").scrollIntoView({ behavior: "smooth" });
  };
  return element("td", {}, button);
}

function fill(table, headings, rows) {
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  const body = rows.map((cells) => element("tr", {}, ...cells));
  table.replaceChildren(element("thead", {}, head), element("tbody", {}, ...body));
}

// A row for each function; or, if a function has several dimensions, a group of rows.
function showAnswers() {
  const groups = new Map();
  for (const each of data.questions) {
    if (!groups.has(each.model)) groups.set(each.model, new Map());
    const rows = groups.get(each.model);
    const d = labelOf(each, DIMENSION);
    if (!rows.has(d)) rows.set(d, data.axes.statistic.map(() => null));
    rows.get(d)[each.at[STATISTIC]] = each;
  }
  const isGrouped = [...groups.values()].some((rows) => rows.size > 1);
  const colSpan = 1 + data.axes.statistic.length;
  const lines = [...groups].flatMap(([model, rows]) => [
    ...(isGrouped ? [[element("th", { className: "group", colSpan }, model)]] : []),
    ...[...rows].map(([d, cells]) => [
      element("th", { scope: "row" }, isGrouped ? d : model),
      ...cells.map(answerCell),
    ]),
  ]);
  fill(byId("answers"), [isGrouped ? "d" : "function", ...data.axes.statistic], lines);
}

function showCharts() {
  const { value } = data.bands[band];
  const others = [FUNCTION, MARGINAL, CORRELATION, STATISTIC];
  const settling = data.settling.find((each) => each.band === band && agree(each, question, others));
  draw(byId("settling"), settling?.chart, hidden);
  let { trajectory, rms } = question;
  if (trajectory) {
    const [limit, note] = question.answers[band].scale;
    const y = { ...trajectory.y, limits: [-limit, limit] };
    trajectory = { ...trajectory, y, note, shade: [-value, value] };
  }
  draw(byId("trajectory"), trajectory, hidden);
  draw(byId("rms"), rms?.y.limits ? { ...rms, shade: [Math.min(rms.y.limits[0], value), value] } : rms, hidden);
}

function show() {
  showHeadline();
  if (!question) return;
  AXES.forEach((name, axis) => (pickers.get(name).selectedIndex = question.at[axis]));
  pickers.get("band").selectedIndex = band;
  const { advice, rows } = question.answers[band];
  const title = `${question.title}, within ${data.bands[band].label}: `;
  byId("advice").replaceChildren(element("b", {}, title), advice);
  const cells = ([name, ...texts]) => [
    element("th", { scope: "row" }, named(name)),
    ...texts.map((text) => element("td", {}, text)),
  ];
  fill(byId("details"), rows.length ? data.columns : [], rows.map(cells));
  showAnswers();
  showCharts();
}

data.bands.forEach(({ label }, k) => {
  const onclick = () => {
    band = k;
    show();
  };
  byId("bands").append(element("button", { onclick }, label));
});
AXES.forEach((name, axis) => addPicker(name, data.axes[name], (position) => choose(axis, position)));
addPicker("band", data.bands.map(({ label }) => label), (position) => (band = position));
legend(byId("legend"), styles.keys(), hidden, showCharts);
byId("explorer").hidden = !question;
show();
