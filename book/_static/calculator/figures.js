// The calculator's two kinds of picture, as SVG. Their colours come from calculator.css.

/* global Method */
/* exported Figures */
const Figures = (() => {
  const [WIDTH, LEFT, TOP, SIDE] = [260, 44, 8, 204]; // the plot is SIDE wide, inside its labels

  /**
   * @param {string} tag
   * @param {Record<string, string | number>} attributes
   * @param {(Node | string)[]} children
   */
  function shape(tag, attributes, ...children) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes))
      element.setAttribute(name, String(value));
    element.append(...children);
    return element;
  }

  /**
   * @typedef {{label: string, ticks: [share: number, text: string][]}} Axis
   * @param {string} description
   * @param {number} height
   * @param {Axis} across
   * @param {Axis} up
   * @param {SVGElement[]} marks They are placed from the plot's top left corner.
   */
  function plot(description, height, across, up, marks) {
    return shape(
      "svg",
      {
        viewBox: `${-LEFT} ${-TOP} ${WIDTH} ${TOP + height + 38}`,
        fill: "currentColor",
        role: "img",
        "aria-label": description,
      },
      ...marks,
      shape("rect", { class: "frame", fill: "none", width: SIDE, height }),
      ...across.ticks.map(([share, text]) =>
        shape("text", { x: share * SIDE, y: height + 15 }, text),
      ),
      ...up.ticks.map(([share, text]) =>
        shape("text", { class: "up", x: -5, y: (1 - share) * height + 4 }, text),
      ),
      shape("text", { x: SIDE / 2, y: height + 32 }, across.label),
      shape("text", { transform: `translate(-32 ${height / 2}) rotate(-90)` }, up.label),
    );
  }

  /**
   * The runs of treatment counts that lie in a region, for one control count.
   * @param {Uint8Array} regions
   * @param {number} n
   * @param {number} control
   * @param {number} region
   */
  function runs(regions, n, control, region) {
    const row = regions.subarray(control * (n + 1), (control + 1) * (n + 1));
    const inside = Method.range(0, n).filter((y) => row[y] === region);
    const lasts = inside.filter((y) => row[y + 1] !== region);
    return inside.filter((y) => row[y - 1] !== region).map((first, run) => [first, lasts[run]]);
  }

  /**
   * Draw a look's outcomes, with control counts upward and treatment counts across.
   * @param {Uint8Array} regions
   * @param {number} n
   * @param {Record<string, number>} coloured The regions to colour, by the name of their style.
   * @param {string} description
   * @param {number[]} [picked] The responders in each arm, if a square is to be marked.
   */
  function lattice(regions, n, coloured, description, picked) {
    const [counts, cell] = [Method.range(0, n), SIDE / (n + 1)];
    const marks = [shape("rect", { class: "neither", "data-size": n, width: SIDE, height: SIDE })];
    for (const [name, region] of Object.entries(coloured)) {
      const boxes = counts.flatMap((control) =>
        runs(regions, n, control, region).map(
          ([first, last]) =>
            `M${first * cell} ${(n - control) * cell}H${(last + 1) * cell}v${cell}H${first * cell}z`,
        ),
      );
      marks.push(shape("path", { class: name, d: boxes.join("") }));
    }
    // With more counts, lines between the cells would hide the cells.
    const rules = n > 45 ? [] : counts.map((y) => `M0 ${y * cell}H${SIDE}M${y * cell} 0V${SIDE}`);
    marks.push(shape("path", { class: "rules", d: rules.join("") }));
    if (picked) {
      const [cx, cy] = [picked[1], n - picked[0]].map((place) => (place + 0.5) * cell);
      marks.push(shape("circle", { cx, cy, r: Math.max(cell / 3, 3) }));
    }
    const stride = [1, 2, 5, 10, 20].find((step) => n <= 6 * step) ?? 50;
    /** @type {Axis["ticks"]} */
    const ticks = counts
      .filter((y) => y % stride === 0)
      .map((y) => [(y + 0.5) / (n + 1), String(y)]);
    const [across, up] = ["Treatment", "Control"].map((arm) => ({
      label: `${arm} responders`,
      ticks,
    }));
    return plot(description, SIDE, across, up, marks);
  }

  /**
   * Return each arm's counts, as in 4/10, at the square of a lattice that was clicked, if one was.
   * @param {MouseEvent} click
   */
  function countsAt({ target, clientX, clientY }) {
    if (!(target instanceof SVGRectElement && target.dataset.size)) return null;
    const [n, box] = [Number(target.dataset.size), target.getBoundingClientRect()];
    return [(box.bottom - clientY) / box.height, (clientX - box.left) / box.width].map(
      (share) => `${Math.max(0, Math.min(Math.floor(share * (n + 1)), n))}/${n}`,
    );
  }

  /**
   * Points on a Beta density. Some crowd round the mean, so that a sharp prior is not missed.
   * @param {Pair} shapes
   */
  function density([a, b]) {
    const mean = a / (a + b);
    const deviation = Math.sqrt((mean * (1 - mean)) / (a + b + 1));
    const even = Method.range(0, 200).map((step) => Math.min(Math.max(step / 200, 1e-4), 1 - 1e-4));
    const near = Method.range(-20, 20).map((step) => mean + (step * deviation) / 5);
    const constant = Method.logBeta(a, b);
    return [...even, ...near.filter((p) => p > 0 && p < 1)]
      .sort((p, q) => p - q)
      .map((p) => {
        const height = Math.exp((a - 1) * Math.log(p) + (b - 1) * Math.log1p(-p) - constant);
        return { p, height, isNearPole: (a < 1 && p < 0.02) || (b < 1 && p > 0.98) };
      });
  }

  /**
   * Draw Beta densities. One that has no bound is cut off at the top.
   * @param {[style: string, shapes: Pair][]} priors
   * @param {string} description
   */
  function densities(priors, description) {
    const tall = 110;
    const curves = priors.map(([, shapes]) => density(shapes));
    const heights = curves.flat().map(({ height, isNearPole }) => (isNearPole ? 0 : height));
    const top = Math.ceil(Math.max(1.5, ...heights) * 1.02);
    const marks = curves.map((curve, row) => {
      const points = curve.map(
        ({ p, height }) => `${p * SIDE},${tall * (1 - Math.min(height / top, 1))}`,
      );
      return shape("polyline", { class: priors[row][0], fill: "none", points: points.join(" ") });
    });
    /** @type {(shares: number[], end: number) => Axis["ticks"]} */
    const ticks = (shares, end) => shares.map((share) => [share, String(share * end)]);
    const across = { label: "Response rate", ticks: ticks([0, 0.25, 0.5, 0.75, 1], 1) };
    return plot(description, tall, across, { label: "Density", ticks: ticks([0, 1], top) }, marks);
  }

  return { countsAt, densities, lattice, runs };
})();
