"use strict";
// The page can be read without this. It adds the values of a chart's points, and helps with tables that scroll.

const HINT = "Point at the chart, or select it and press the arrow keys, to read its values.";
const MOST_PINNED = 0.7; // of a table's visible width
const phone = matchMedia("screen and (max-width: 700px)");

function nearestIndex(values, wanted) {
  let nearest = 0;
  values.forEach((value, index) => {
    if (Math.abs(value - wanted) < Math.abs(values[nearest] - wanted)) nearest = index;
  });
  return nearest;
}

function addReadout(chart) {
  const plots = JSON.parse(chart.dataset.readouts);
  const cursor = Object.assign(document.createElement("div"), { className: "cursor", hidden: true });
  const output = Object.assign(document.createElement("output"), { className: "readout", textContent: HINT });
  chart.append(cursor);
  chart.after(output);
  chart.tabIndex = 0;
  chart.setAttribute("role", "application");
  chart.setAttribute("aria-label", `${chart.querySelector("img").alt} ${HINT}`);

  let plotIndex = 0;
  let pointIndex = plots[0].x.length - 1;
  const areaOf = (plot) => (phone.matches ? plot.narrow : plot.wide);
  const clamp = (index, count) => Math.max(0, Math.min(count - 1, index));

  function show() {
    const plot = plots[plotIndex];
    pointIndex = clamp(pointIndex, plot.x.length);
    const { left, top, right, bottom, limits } = areaOf(plot);
    const share = (plot.x[pointIndex] - limits[0]) / (limits[1] - limits[0]);
    cursor.style.left = `${100 * (left + share * (right - left))}%`;
    cursor.style.top = `${100 * top}%`;
    cursor.style.height = `${100 * (bottom - top)}%`;
    cursor.hidden = false;
    const values = Object.entries(plot.values).filter(([, texts]) => texts[pointIndex]);
    const listed = values.map(([name, texts]) => `${name} ${texts[pointIndex]}`).join(", ") || "no value";
    const place = [plot.title, plot.labels[pointIndex]].filter(Boolean).join(", ");
    output.textContent = `${place}: ${listed}`;
    output.classList.add("read");
  }

  function followPointer(event) {
    const box = chart.getBoundingClientRect();
    const x = (event.clientX - box.left) / box.width;
    const y = (event.clientY - box.top) / box.height;
    const distances = plots.map(areaOf).map((area) => Math.hypot(
      Math.max(area.left - x, 0, x - area.right),
      Math.max(area.top - y, 0, y - area.bottom),
    ));
    plotIndex = nearestIndex(distances, 0);
    const { left, right, limits } = areaOf(plots[plotIndex]);
    pointIndex = nearestIndex(plots[plotIndex].x, limits[0] + ((x - left) / (right - left)) * (limits[1] - limits[0]));
    show();
  }

  function followKey(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const count = plots[plotIndex].x.length;
    const stride = event.shiftKey ? Math.ceil(count / 20) : 1;
    const along = { ArrowLeft: -stride, ArrowRight: stride, Home: -count, End: count }[event.key];
    const across = plots.length > 1 && { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!along && !across) return;
    event.preventDefault();
    pointIndex += along || 0;
    plotIndex = clamp(plotIndex + (across || 0), plots.length);
    show();
    if (across) cursor.scrollIntoView({ block: "nearest" });
  }

  chart.addEventListener("pointermove", followPointer);
  chart.addEventListener("pointerdown", followPointer);
  chart.addEventListener("keydown", followKey);
  chart.addEventListener("focus", show);
  phone.addEventListener("change", () => cursor.hidden || show());
}

function markScrolling(frame) {
  const scrolls = frame.scrollWidth > frame.clientWidth + 1;
  frame.nextElementSibling.hidden = !scrolls;
  frame.tabIndex = scrolls || !frame.clientWidth ? 0 : -1;
  pinRowNames(frame, scrolls ? Number(frame.dataset.naming) : 0);
}

function pinRowNames(frame, count) {
  let left = 0;
  frame.querySelectorAll("th").forEach((heading, index) => {
    const right = left + heading.getBoundingClientRect().width;
    const isPinned = index < count && (index === 0 || right < MOST_PINNED * frame.clientWidth);
    for (const { cells } of frame.querySelectorAll("tr")) {
      cells[index].classList.toggle("pinned", isPinned);
      cells[index].style.left = isPinned ? `${left}px` : "";
    }
    left = right;
  });
}

function openFoldsInPrint() {
  let closed = [];
  addEventListener("beforeprint", () => {
    closed = document.querySelectorAll("details:not([open])");
    closed.forEach((fold) => (fold.open = true));
  });
  addEventListener("afterprint", () => closed.forEach((fold) => (fold.open = false)));
}

document.querySelectorAll("[data-readouts]").forEach(addReadout);
const resizes = new ResizeObserver((entries) => entries.forEach((entry) => markScrolling(entry.target)));
document.querySelectorAll(".scroll").forEach((frame) => resizes.observe(frame));
openFoldsInPrint();
