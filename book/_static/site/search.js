// The search page: the parts of the book that answer the query, best first, each with an excerpt.

/* global Passages */
(() => {
  const MOST_RESULTS = 50;
  const [BEFORE, AFTER] = [90, 170]; // characters of an excerpt around its first match

  /**
   * @param {string} tag
   * @param {...(Node | string)} children
   */
  function made(tag, ...children) {
    const element = document.createElement(tag);
    element.append(...children);
    return element;
  }

  /**
   * Return a stretch of a passage, with its formulas ready for MathJax.
   * @param {Passage} passage
   * @param {number} from
   * @param {number} to
   */
  function stretch({ text, pieces }, from, to) {
    const formulas = pieces.filter(({ node, start }) => node instanceof Element && start >= from);
    return text
      .slice(from, to)
      .split(Passages.FORMULA)
      .flatMap((words, i) => {
        const tex = formulas[i - 1]?.node.textContent;
        if (!tex) return [words];
        if (!tex.startsWith("\\(")) return [" … ", words]; // a displayed formula is too large
        return [Object.assign(made("span", tex), { className: "math" }), words];
      });
  }

  /**
   * Return the words of a passage around its first match, with the matches marked.
   * @param {Passage} passage
   * @param {Query} query
   */
  function excerpt(passage, query) {
    const { text } = passage;
    const found = Passages.matches(passage, query);
    const { start, end } = found[0] ?? { start: 0, end: 0 };
    let from = start > BEFORE ? text.lastIndexOf(" ", start - BEFORE) + 1 : 0;
    const space = text.indexOf(" ", end + AFTER);
    const to = space < 0 ? text.length : space;
    /** @type {(Node | string)[]} */
    const shown = from ? ["… "] : [];
    for (const match of found.filter((match) => match.end <= to)) {
      shown.push(...stretch(passage, from, match.start));
      shown.push(made("mark", ...stretch(passage, match.start, match.end)));
      from = match.end;
    }
    return [...shown, ...stretch(passage, from, to), text.slice(to).trim() ? " …" : ""];
  }

  const typed = new URLSearchParams(location.search).get("q") ?? "";
  for (const box of document.getElementsByName("q")) box.setAttribute("value", typed);
  const [status, list] = /** @type {Element} */ (document.getElementById("search-results"))
    .children;
  const query = Passages.query(typed);
  if (!query) {
    status.textContent = "Type a word, or a name such as Exercise 1.2.";
    return;
  }

  /** @type {[address: string, html: string][]} */
  const pages = Reflect.get(window, "bfcorePages");
  const results = pages.flatMap(([address, html]) => {
    const parts = Passages.parts(new DOMParser().parseFromString(html, "text/html").body);
    return parts.flatMap((part) => {
      const found = Passages.best(part, query);
      return found ? [{ address, page: parts[0], part, ...found }] : [];
    });
  });
  results.sort((a, b) => b.score - a.score);

  for (const { address, page, part, passage } of results.slice(0, MOST_RESULTS)) {
    const [title, opening] = part.passages;
    const link = made("a", ...excerpt(title, query));
    // Not a fragment: Safari would scroll to that, after the page had scrolled to the words.
    const search = new URLSearchParams({ find: typed, in: part.element.id });
    link.setAttribute("href", `${address}?${search}`);
    const item = list.appendChild(made("li", link));
    if (part !== page) item.append(made("small", ...stretch(page.passages[0], 0, Infinity)));
    const shown = passage === title ? opening : passage;
    if (shown) item.append(made("p", ...excerpt(shown, query)));
  }
  const count = results.length === 1 ? "1 result" : `${results.length || "No"} results`;
  const rest = results.length > MOST_RESULTS ? ` The best ${MOST_RESULTS} are shown.` : "";
  status.textContent = `${count} for “${typed}”.${rest}`;
})();
