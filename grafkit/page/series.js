eachWidget("series", (section, {rows, labels, columns, changes}) => {
  const LEFT = 64, RIGHT = 12, TOP = 22, BOTTOM = 26, last = rows.at(-1);
  const controls = make(section, "div", {className: "controls"});
  const stage = make(section, "div", {className: "stage"}), canvas = make(stage, "canvas");
  make(section, "p", {className: "hint", textContent: "Scroll to zoom and drag to move. Orange is "
    + "what was fitted. Changes are numbered by rank and darker when stronger; a grey band is the "
    + "95% interval for a change's place."});
  let column = columns[0], from = 0, to = last;
  const span = () => stage.clientWidth - LEFT - RIGHT;
  const x = row => LEFT + (row - from) / (to - from) * span();
  const rowAt = pixel => from + (pixel - LEFT) / span() * (to - from);
  const nearest = row => Math.min(Math.max(Math.round(row / last * (rows.length - 1)), 0), rows.length - 1);

  function paintAxes(pen, y, low, high) {
    Object.assign(pen, {fillStyle: "#555", textAlign: "right"});
    const rough = (high - low) / 4, power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough * 0.7);
    for (let tick = 0, first = Math.ceil(low / step); tick < 9; tick++) {
      const value = (first + tick) * step;
      if (value <= high) pen.fillText(Number(value.toPrecision(6)), LEFT - 6, y(value) + 4);
    }
    pen.textAlign = "center";
    for (const at of new Set([1, 3, 5, 7, 9].map(tenth => nearest(from + (to - from) * tenth / 10)))) {
      pen.fillText(labels[at].slice(0, 24), x(rows[at]), stage.clientHeight - 8);
    }
  }

  function paintChanges(pen) {
    const numbered = [], height = stage.clientHeight - TOP - BOTTOM;
    for (const {row, rank, weight, interval} of [...changes].sort((a, b) => a.rank - b.rank)) {
      const [left, right] = [x(interval[0] - 1), x(interval[1])];
      pen.fillStyle = "#00000018";
      pen.fillRect(left, TOP, right - left, height);
      pen.fillStyle = `rgba(0, 0, 0, ${0.25 + 0.75 * weight})`;
      pen.fillRect(x(row - 0.5) - weight, TOP, 0.7 + 2 * weight, height);
      if (numbered.every(other => Math.abs(other - x(row)) > 16)) {
        numbered.push(x(row));
        pen.fillText(rank, x(row - 0.5), TOP - 6);
      }
    }
  }

  const draw = oncePerFrame(() => {
    const pen = freshPen(canvas), first = nearest(from), stop = nearest(to) + 1;
    const seen = column.values.slice(first, stop).concat(column.fitted.slice(first, stop));
    let low = seen.reduce((a, b) => Math.min(a, b)), high = seen.reduce((a, b) => Math.max(a, b));
    const margin = (high - low || Math.abs(high) || 1) / 25;
    [low, high] = [low - margin, high + margin];
    const y = value => TOP + (high - value) / (high - low) * (stage.clientHeight - TOP - BOTTOM);
    pen.font = "12px system-ui, sans-serif";
    paintAxes(pen, y, low, high);
    pen.rect(LEFT, 0, span(), stage.clientHeight);
    pen.clip();
    for (const [values, strokeStyle, lineWidth] of [[column.values, "#0072B2a0", 1], [column.fitted, "#D55E00", 2]]) {
      Object.assign(pen, {strokeStyle, lineWidth, lineJoin: "round"});
      // Short paths are far quicker to stroke than one long one.
      for (let start = first; start < stop; start += 100) {
        pen.beginPath();
        for (let at = start; at < Math.min(start + 101, stop); at++) pen.lineTo(x(rows[at]), y(values[at]));
        pen.stroke();
      }
    }
    paintChanges(pen);
  });

  function show(start, length) {
    length = Math.min(Math.max(length, 5 * last / rows.length), last);
    from = Math.min(Math.max(start, 0), last - length);
    to = from + length;
    stage.dataset.camera = [from, to];
    draw();
  }

  const zoom = (factor, pixel) => show(rowAt(pixel) - (rowAt(pixel) - from) / factor, (to - from) / factor);
  chooser(controls, "Column", columns.map(({name}) => name), at => { column = columns[at]; draw(); });
  zoomButtons(controls, stage, zoom, () => show(0, last));
  listen(stage, {
    zoom,
    pan: dx => show(from - dx / span() * (to - from), to - from),
    hover: pixel => {
      const at = nearest(rowAt(pixel)), change = changes.find(({row}) => Math.abs(x(row - 0.5) - pixel) < 5);
      const found = change ? `\nChange ${change.rank} (${change.kind}) at ${change.label}` : "";
      return `${labels[at]}\n${column.name}: ${column.values[at]}${found}`;
    },
  });
  show(0, last);
  addEventListener("resize", draw);
});
