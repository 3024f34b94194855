eachWidget("table", (section, {columns, levels}) => {
  const PAGE = 100, collator = new Intl.Collator("en", {numeric: true});
  const order = Array.from(columns[0][1].keys());
  const controls = make(section, "div", {className: "controls"});
  const search = make(controls, "input", {type: "search", placeholder: "Search the table"});
  const status = make(controls, "span", {className: "status"});
  const scroller = make(section, "div", {className: "scroll"}), table = make(scroller, "table");
  const head = make(make(table, "thead"), "tr"), body = make(table, "tbody");
  let shown = order, texts = null;

  function extend() {
    for (const at of shown.slice(body.rows.length, body.rows.length + PAGE)) {
      const row = make(body, "tr");
      for (const [, values] of columns) make(row, "td", {textContent: values[at] ?? ""});
    }
  }

  function refresh() {
    const wanted = folded(search.value);
    if (wanted) texts ??= columns[0][1].map((_, at) => folded(columns.map(c => c[1][at]).join("\n")));
    shown = wanted ? order.filter(at => texts[at].includes(wanted)) : order;
    status.textContent = `${counted(shown.length)} of ${counted(order.length)} rows`;
    body.replaceChildren();
    scroller.scrollTop = 0;
    extend();
  }

  function sortBy(cell, values) {
    const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.cells) other.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const numeric = values.every(value => typeof value !== "string");
    const compare = numeric ? (a, b) => a - b : collator.compare;
    order.sort((a, b) => (values[a] === null) - (values[b] === null)
      || sign * compare(values[a], values[b]));
    refresh();
  }

  // An apostrophe keeps a spreadsheet from running a label as a formula.
  function field(value) {
    if (typeof value !== "string") return value ?? "";
    const risky = /^\s*[=+\-@]|^[\t\r]/.test(value) && !/^-\d+(\.\d+)?$/.test(value);
    return '"' + (risky ? "'" : "") + value.replaceAll('"', '""') + '"';
  }

  function download() {
    const rows = [columns.map(([name]) => name), ...shown.map(at => columns.map(c => c[1][at]))];
    const text = rows.map(row => row.map(field).join(",") + "\n").join("");
    save(new Blob(["\ufeff", text], {type: "text/csv"}), "grafkit.csv");
  }

  for (const column of columns) {
    const cell = make(head, "th"), [name] = column;
    make(cell, "button", {textContent: name, title: "Sort", onclick: () => sortBy(cell, column[1])});
  }
  make(controls, "button", {textContent: "Download these rows as CSV", onclick: download});
  // Confidence is that of the level first shown, so it is blank at the others.
  const [clusters, confidence] = ["cluster", "confidence"].map(title => columns.find(([name]) => name === title));
  const firstConfidence = confidence?.[1];
  if (levels.length) addEventListener("level", ({detail: {level, isFirst}}) => {
    clusters[1] = levels[level];
    confidence[1] = isFirst ? firstConfidence : firstConfidence.map(() => null);
    texts = null;
    refresh();
  });
  search.oninput = refresh;
  scroller.onscroll = () => {
    if (scroller.scrollTop + 2 * scroller.clientHeight > scroller.scrollHeight) extend();
  };
  refresh();
});
