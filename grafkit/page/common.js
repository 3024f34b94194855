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
  let last = null, travelled = 0;
  stage.addEventListener("wheel", event => {
    event.preventDefault();
    tip.hidden = true;
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...place(event));
  }, {passive: false});
  stage.onpointerdown = event => {
    [last, travelled] = [place(event), 0];
    stage.setPointerCapture(event.pointerId);
  };
  stage.onpointermove = event => {
    const [x, y] = place(event);
    if (last) {
      travelled += Math.hypot(x - last[0], y - last[1]);
      pan(x - last[0], y - last[1]);
      last = [x, y];
    }
    tip.textContent = last ? "" : hover(x, y);
    tip.hidden = !tip.textContent;
    tip.style.left = Math.max(Math.min(x + 14, stage.clientWidth - tip.offsetWidth), 0) + "px";
    tip.style.top = Math.max(Math.min(y + 14, stage.clientHeight - tip.offsetHeight), 0) + "px";
  };
  stage.onpointerup = event => {
    if (last && travelled < 4 && click) click(...place(event));
    last = null;
  };
  stage.onpointercancel = stage.onpointerleave = () => { tip.hidden = true; last = null; };
}

function zoomButtons(controls, stage, zoom, reset) {
  for (const [textContent, title, factor] of [["+", "Zoom in", 1.6], ["−", "Zoom out", 1 / 1.6]]) {
    const onclick = () => zoom(factor, stage.clientWidth / 2, stage.clientHeight / 2);
    make(controls, "button", {textContent, title, onclick});
  }
  make(controls, "button", {textContent: "Show all", onclick: reset});
}
