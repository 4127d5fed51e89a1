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

const textRow = ([first, ...texts], label = (text) => text) => [
  element("th", { scope: "row" }, label(first)),
  ...texts.map((text) => element("td", {}, text)),
];

function showHeadline() {
  const { headline, overall, standings, answered, models, finding } = data.bands[band];
  byId("headline").textContent = headline[0];
  byId("rest").textContent = headline.slice(1).join(" ");
  [...byId("bands").children].forEach((button, k) => (button.ariaPressed = String(k === band)));
  byId("models").replaceChildren(...models.flatMap(modelBlock));
  showFinding(finding);
  byId("overall").textContent = overall.join(" ");
  byId("standings").replaceChildren();
  for (const [name, wins] of standings.slice(0, 8)) {
    const bar = element("div", { className: "bar" });
    bar.style = `width: ${(100 * wins) / answered}%; background: ${styles.get(name).colour}`;
    byId("standings").append(element("span", {}, name), bar, element("span", {}, wins.toLocaleString("en-GB")));
  }
}

// The advice for a single model is the headline, and is not repeated.
function modelBlock({ title, advice, notes, lead, command, rows }, _, all) {
  const table = element("table", { className: "values" });
  fill(table, data.model_columns, rows.map((row) => textRow(row)));
  return [
    ...(all.length > 1 ? [element("h3", {}, title), element("p", {}, [advice, ...notes].join(" "))] : []),
    ...(command ? [element("p", { className: "caption" }, lead), element("pre", {}, command)] : []),
    element("div", { className: "scroll tall" }, table),
  ];
}

function showFinding(finding) {
  byId("finding").hidden = !finding;
  if (!finding) return;
  byId("finding-title").textContent = finding.title;
  byId("finding-notes").textContent = finding.notes;
  fill(byId("trust"), finding.columns, finding.rows.map((row) => textRow(row, named)));
  [...byId("trust").tBodies[0].rows].forEach((row, k) => row.classList.toggle("broken", finding.broken[k]));
  draw(byId("breakdown"), finding.chart);
}

function answerCell(each) {
  if (!each) return element("td");
  const { take, n, tied, basis, advice, rows } = each.answers[band];
  const button = element("button", { title: advice, ariaPressed: String(each === question) });
  if (take === null) {
    const error = data.columns.indexOf("final error");
    const ranked = rows.filter((row) => row[error]).slice(0, 3);
    const entry = (row) => `${row[0]}\u00a0${row[error]}`;
    if (ranked.length && basis !== "cannot be judged") {
      button.append(named(ranked[0][0]), element("span", { className: "none" }, ` error ${ranked[0][error]}`));
      button.append(element("small", { className: "ranked" }, ranked.slice(1).map(entry).join(" · ")));
    } else button.append(element("span", { className: "none" }, basis));
  } else {
    const size = `${basis === "extrapolated" ? "about " : ""}${n.toLocaleString("en-GB")}`;
    button.append(named(take), element("b", {}, size));
  }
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
  const value = question.answers[band].band;
  const others = [FUNCTION, MARGINAL, CORRELATION, STATISTIC];
  const settling = data.settling.find((each) => each.band === band && agree(each, question, others));
  byId("by-dimension").hidden = !settling;
  if (settling) draw(byId("settling"), settling.chart, hidden);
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
  const { advice, settling, within, rows } = question.answers[band];
  byId("advice").replaceChildren(element("b", {}, `${question.title}, within ${within}: `), advice);
  byId("papers").textContent = settling && `By the papers’ measure: ${settling}`;
  fill(byId("details"), rows.length ? data.columns : [], rows.map((row) => textRow(row, named)));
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
