// A result from the index leads to a section, but Sphinx would name only its page.
addEventListener("DOMContentLoaded", () => {
  if (typeof Scorer === "undefined") return;
  Scorer.score = (result) => {
    if (result[6] === "index") result[1] += ` > ${new URLSearchParams(location.search).get("q")}`;
    return result[4];
  };
}, { capture: true }); // before the search starts
