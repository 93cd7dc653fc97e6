// Arriving from the search: mark the words that were sought, unfold them, and scroll to them.

/* global Passages */
(() => {
  const address = new URL(location.href);
  const query = Passages.query(address.searchParams.get("find") ?? "");
  const id = address.searchParams.get("in");
  if (!query || !id) return;
  // Otherwise Back and Reload would jump here again, and a copied link would carry the query.
  address.search = "";
  history.replaceState(history.state, "", address);

  /**
   * @param {Passage} passage
   * @param {Span[]} spans
   */
  function mark({ pieces }, spans) {
    for (const { node, start: offset } of pieces) {
      if (!(node instanceof Text)) continue;
      // From the last to the first, since each mark cuts off the rest of the node.
      for (const { start, end } of [...spans].reverse()) {
        const [from, to] = [Math.max(start - offset, 0), Math.min(end - offset, node.length)];
        if (from >= to) continue;
        const range = new Range();
        range.setStart(node, from);
        range.setEnd(node, to);
        range.surroundContents(document.createElement("mark"));
      }
    }
  }

  /** @param {Element | null} element */
  function unfold(element) {
    for (; element; element = element.parentElement) {
      if (element instanceof HTMLDetailsElement) element.open = true;
      const title = element.matches(".toggle-hidden") && element.querySelector(".admonition-title");
      if (title instanceof HTMLElement) title.click();
    }
  }

  window.addEventListener("load", async () => {
    // Typesetting moves everything that is below a formula.
    await Reflect.get(window, "MathJax")?.startup?.promise;
    const parts = Passages.parts(document.querySelector("article.bd-article") ?? document.body);
    const part = parts.find(({ element }) => element.id === id);
    const found = part && Passages.best(part, query);
    if (!found) return document.getElementById(id)?.scrollIntoView();
    history.replaceState(history.state, "", `#${id}`);
    for (const passage of part.passages) {
      const words = passage === found.passage ? query.words : []; // elsewhere, only the phrase
      mark(passage, Passages.matches(passage, { ...query, words }));
    }
    const target = found.passage.element.querySelector("mark") ?? found.passage.element;
    unfold(target);
    const scroll = () => target.scrollIntoView({ block: "center", behavior: "instant" });
    scroll();
    await document.fonts.ready;
    scroll();
  });
})();
