"use strict";
// Users' text is only ever set as text, never as markup.
function make(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function eachWidget(kind, build) {
  for (const section of document.querySelectorAll("section." + kind)) {
    const data = JSON.parse(section.firstChild.textContent);
    if (data.remark) make(section, "p", {className: "notices", textContent: data.remark});
    build(section, data);
  }
}

function chooser(parent, title, names, changed) {
  const select = make(make(parent, "label", {textContent: title + " "}), "select");
  select.setAttribute("aria-label", title);
  names.forEach((name, at) => make(select, "option", {textContent: name, value: at}));
  select.onchange = () => changed(select.selectedIndex);
  return select;
}

const folded = value => String(value ?? "").normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const counted = number => number.toLocaleString("en");

// Sizes a canvas to its stage, clears it, and returns a pen that works in CSS pixels.
function freshPen(canvas) {
  const {clientWidth, clientHeight} = canvas.parentNode;
  canvas.width = clientWidth * devicePixelRatio;
  canvas.height = clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

function save(blob, download) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), {href, download}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function oncePerFrame(work) {
  let asked = false;
  return () => {
    if (!asked) requestAnimationFrame(() => { asked = false; work(); });
    asked = true;
  };
}

// Calls zoom(factor, x, y), pan(dx, dy), click(x, y), and hover(x, y), which returns a tip's text.
function listen(stage, {zoom, pan, hover, click}) {
  const tip = make(stage, "div", {className: "tip", hidden: true});
  const place = event => {
    const box = stage.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  // The last place of each finger or button that is down.
  const down = new Map();
  let travelled = 0;
  stage.tabIndex = 0;
  stage.setAttribute("aria-label", "Picture. Arrow keys move it, and + and - zoom.");
  stage.onkeydown = event => {
    const move = {ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60]}[event.key];
    const factor = {"+": 1.6, "=": 1.6, "-": 1 / 1.6}[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(move || factor)) return;
    event.preventDefault();
    move ? pan(...move) : zoom(factor, stage.clientWidth / 2, stage.clientHeight / 2);
  };
  stage.addEventListener("wheel", event => {
    event.preventDefault();
    tip.hidden = true;
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...place(event));
  }, {passive: false});
  stage.onpointerdown = event => {
    travelled = down.size ? Infinity : 0;
    down.set(event.pointerId, place(event));
    stage.setPointerCapture(event.pointerId);
  };
  stage.onpointermove = event => {
    const [x, y] = place(event), last = down.get(event.pointerId);
    if (last) {
      const other = [...down].find(([id]) => id !== event.pointerId)?.[1];
      const apart = ([a, b]) => Math.max(Math.hypot(a - other[0], b - other[1]), 1);
      travelled += Math.hypot(x - last[0], y - last[1]);
      pan((x - last[0]) / down.size, (y - last[1]) / down.size);
      if (other) zoom(apart([x, y]) / apart(last), (x + other[0]) / 2, (y + other[1]) / 2);
      down.set(event.pointerId, [x, y]);
    }
    tip.textContent = last ? "" : hover(x, y);
    tip.hidden = !tip.textContent;
    tip.style.left = Math.max(Math.min(x + 14, stage.clientWidth - tip.offsetWidth), 0) + "px";
    tip.style.top = Math.max(Math.min(y + 14, stage.clientHeight - tip.offsetHeight), 0) + "px";
  };
  stage.onpointerup = event => {
    if (down.delete(event.pointerId) && travelled < 4 && click) click(...place(event));
  };
  stage.onpointercancel = stage.onpointerleave = event => {
    tip.hidden = true;
    down.delete(event.pointerId);
  };
}

function zoomButtons(controls, stage, zoom, reset) {
  for (const [textContent, title, factor] of [["+", "Zoom in", 1.6], ["−", "Zoom out", 1 / 1.6]]) {
    const onclick = () => zoom(factor, stage.clientWidth / 2, stage.clientHeight / 2);
    make(controls, "button", {textContent, title, onclick});
  }
  make(controls, "button", {textContent: "Show all", onclick: reset});
}
