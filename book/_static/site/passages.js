// How a page divides into parts and passages, and how a query matches them. The search and the
// page that it opens both use this, so that the reader lands on the passage that was shown.

/**
 * @typedef {object} Passage A paragraph, a heading, a row of a table or a block of code.
 * @property {Element} element
 * @property {string} text Its words, with FORMULA in the place of each formula.
 * @property {{node: Text | Element, start: number}[]} pieces Where the text came from.
 *
 * @typedef {object} Part A section, a numbered box or an entry of the API, without those inside it.
 * @property {Element} element The element whose id leads to it.
 * @property {Passage[]} passages The first is its title.
 *
 * @typedef {{phrase: RegExp, words: RegExp[]}} Query
 * @typedef {{start: number, end: number}} Span
 */

/* exported Passages */
const Passages = (() => {
  const FORMULA = "\ufffc";
  const PART = "section[id], .admonition[id], dl.py:has(> dt[id])";
  const BLOCK = "p, li, dt, dd, tr, pre, summary, caption, h1, h2, h3, h4, h5, h6, div:not(.math)";
  const UNREAD = `script, style, noscript, svg, button, .headerlink, .onlyprint, .toctree-wrapper,
    a[download], details.hide > summary, :is(details.hide, .bfcore-solution) .cell_input`;

  /**
   * @param {Element} article
   * @returns {Part[]}
   */
  function parts(article) {
    /** @type {Part[]} */
    const found = [];
    /**
     * @param {Element} element
     * @param {Part | undefined} part
     * @param {Passage} passage
     */
    function read(element, part, passage) {
      if (element.matches(PART)) {
        part = { element: element.id ? element : element.children[0], passages: [] };
        found.push(part);
      }
      if (element.matches(BLOCK) && !passage.element.matches("tr")) {
        passage = { element, text: "", pieces: [] };
        part?.passages.push(passage);
      }
      for (const node of element.childNodes) {
        if (node instanceof Text || (node instanceof Element && node.matches(".math"))) {
          passage.pieces.push({ node, start: passage.text.length });
          passage.text += node instanceof Text ? node.data : FORMULA;
        } else if (node instanceof Element && !node.matches(UNREAD)) {
          if (node.matches("td, th") && passage.text.trim()) passage.text += " · ";
          if (node.matches("br")) passage.text += " ";
          read(node, part, passage);
        }
      }
    }
    read(article, undefined, { element: article, text: "", pieces: [] });
    for (const part of found) part.passages = part.passages.filter(({ text }) => /\w/.test(text));
    return found.filter(({ passages }) => passages.length);
  }

  /**
   * A number must match whole, so that "Lemma 1" is not "Lemma 1.2". A word of three letters or
   * more matches any word that it begins, and a plural also matches its singular.
   * @param {string} word
   */
  function pattern(word) {
    const literal = word.replaceAll(".", "\\.");
    if (/\d$/.test(word)) return `${literal}(?!\\.?\\d)`;
    if (word.length < 3) return `${literal}(?![\\p{L}\\p{N}])`;
    return `${literal.replace(/(\p{L}{3}[^sui])s$/u, "$1")}\\p{L}*`;
  }

  /**
   * @param {string} typed
   * @returns {Query | undefined} Nothing, if no word was typed.
   */
  function query(typed) {
    const words = typed.toLowerCase().match(/(?:\d\.(?=\d)|[\p{L}\p{N}_])+/gu);
    if (!words) return undefined;
    /** @param {string[]} run */
    const compiled = (run) => {
      const before = /^\d/.test(run[0]) ? "[^\\p{L}\\p{N}.]" : "[^\\p{L}\\p{N}]";
      return new RegExp(`(^|${before})(${run.map(pattern).join("[^\\p{L}\\p{N}]+")})`, "giu");
    };
    return { phrase: compiled(words), words: words.map((word) => compiled([word])) };
  }

  /**
   * @param {string} text
   * @param {RegExp} expression
   * @returns {Span[]}
   */
  function spans(text, expression) {
    return [...text.matchAll(expression)].map(({ index, 0: all, 1: before }) => ({
      start: index + before.length,
      end: index + all.length,
    }));
  }

  /**
   * Return what to mark in a passage: the whole phrase if it is there, and otherwise its words.
   * @param {Passage} passage
   * @param {Query} query
   */
  function matches({ text }, { phrase, words }) {
    const whole = spans(text, phrase);
    if (whole.length) return whole;
    const all = words.flatMap((word) => spans(text, word)).sort((a, b) => a.start - b.start);
    return all.filter(({ start }, i) => i === 0 || start >= all[i - 1].end);
  }

  /**
   * Return the passage of a part that best answers a query, unless the part lacks one of the words.
   * @param {Part} part
   * @param {Query} query
   * @returns {{passage: Passage, score: number} | undefined}
   */
  function best({ element, passages }, { phrase, words }) {
    if (!words.every((word) => passages.some(({ text }) => text.search(word) >= 0))) return;
    // A theorem is the thing that its title names, whereas an exercise is only about that thing.
    const title = element.matches(".bfcore-exercise") ? 20 : element.matches("div") ? 40 : 30;
    const scores = passages.map(({ element: block, text }, i) => {
      const [first] = spans(text.trim(), phrase);
      if (!first) return words.filter((word) => text.search(word) >= 0).length / words.length;
      if (block.matches("pre")) return 1.5; // prose makes the better excerpt
      // A caption, a definition or a row of the table of keys opens with its name.
      const opens = first.start === 0;
      if (i > 0) return opens ? 10 : 2;
      return title + (opens ? 30 : 0) + (5 * (first.end - first.start)) / text.length;
    });
    const top = Math.max(...scores);
    const mentions = scores.filter((score) => score >= 1).length;
    return { passage: passages[scores.indexOf(top)], score: top + mentions / (mentions + 1) };
  }

  return { FORMULA, parts, query, matches, best };
})();
