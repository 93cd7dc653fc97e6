// Reading on a narrow screen: signs on whatever scrolls sideways, and drawers that close.

document.addEventListener("DOMContentLoaded", () => {
  for (const drawer of document.querySelectorAll("dialog[id$='sidebar-modal']")) {
    drawer.addEventListener("click", ({ target }) => {
      const isLink = target instanceof Element && target.closest("a[href]");
      if (isLink && drawer instanceof HTMLDialogElement) drawer.close();
    });
  }

  const article = document.querySelector("article.bd-article");
  if (!article) return;
  const SLACK = 3; // pixels: the slant of a formula's last letter is not more to read

  /** @param {Element} box */
  function measure(box) {
    const hidden = box.scrollWidth - box.clientWidth;
    const isWide =
      hidden > SLACK &&
      (box.matches("span.math") || /auto|scroll/.test(getComputedStyle(box).overflowX));
    return { box, isWide, hasMore: isWide && hidden - box.scrollLeft > SLACK };
  }

  /** @param {Iterable<Element>} boxes */
  function sign(boxes) {
    // All are measured before any is changed, so that the page is laid out only once.
    for (const { box, isWide, hasMore } of [...boxes].map(measure)) {
      box.classList.toggle("bfcore-wide", isWide);
      box.classList.toggle("bfcore-more", hasMore);
    }
  }

  const signAll = () => sign(article.querySelectorAll("div, pre, table, span.math, mjx-container"));
  // The article changes size when its maths is typeset, a box is unfolded or the phone is turned.
  new ResizeObserver(() => requestAnimationFrame(signAll)).observe(article);
  article.addEventListener("scroll", ({ target }) => target instanceof Element && sign([target]), {
    capture: true,
  });
});
