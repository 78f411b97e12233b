// Let each table scroll on its own, with the labels of its rows held in sight.
const MOST_HELD = 0.6; // of the visible width; the rest is for the numbers

function holdLabels(table) {
  const cells = [...table.querySelectorAll("th, td")];
  for (const cell of cells) cell.classList.remove("held");
  table.classList.remove("long-labels");
  const room = table.parentElement.clientWidth;
  const first = table.tBodies[0]?.rows[0];
  if (!first || table.offsetWidth <= room) return;
  table.classList.toggle("long-labels", first.cells[0].offsetWidth > MOST_HELD * room);
  const start = table.getBoundingClientRect().left;
  const ends = [...first.cells]
    .slice(0, table.dataset.labels ?? 1)
    .map((cell) => cell.getBoundingClientRect().right - start);
  const edge = Math.max(0, ...ends.filter((end) => end <= MOST_HELD * room));
  for (const [cell, box] of cells.map((cell) => [cell, cell.getBoundingClientRect()])) {
    if (box.right - start > edge + 1) continue;
    cell.style.left = `${box.left - start}px`;
    cell.classList.add("held");
  }
}

addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll("article table")) {
    const frame = Object.assign(document.createElement("div"), { className: "scroll" });
    table.replaceWith(frame);
    frame.append(table);
    new ResizeObserver(() => holdLabels(table)).observe(frame);
  }
});
