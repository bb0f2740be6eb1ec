// Adds to a report what needs a script: finding a vertex, and saving a figure.
// Users' text only ever goes into text nodes.
(() => {
  "use strict";
  const PAGE = 25;

  function element(name, attributes = {}, ...children) {
    const made = document.createElement(name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    made.append(...children);
    return made;
  }

  function button(text, action, attributes = {}) {
    const made = element("button", { type: "button", ...attributes }, text);
    made.addEventListener("click", () => action(made));
    return made;
  }

  function shown(value) {
    if (value === null) return "–";
    if (typeof value !== "number") return value;
    if (value !== 0 && Math.abs(value) < 0.001) return value.toPrecision(3);
    return value.toLocaleString("en-US", { maximumFractionDigits: 3 });
  }

  function offerSaving(figure) {
    const drawing = figure.querySelector("svg");
    const save = () => {
      const text = new XMLSerializer().serializeToString(drawing);
      const address = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
      const name = drawing.getAttribute("aria-label").toLowerCase().replace(/[^a-z0-9]+/g, "-");
      element("a", { href: address, download: `${name}.svg` }).click();
      setTimeout(() => URL.revokeObjectURL(address), 10000);
    };
    figure.querySelector("figcaption").append(button("Save as SVG", save, { class: "save" }));
  }

  function explanation(value) {
    const sentences = [];
    const mu = value("mu"), score = value("m_centrality");
    if (mu !== undefined && score) {
      const name = value("position") === undefined ? "coreness" : "position";
      const share = (100 * mu * value(name)) / score;
      sentences.push(
        `Its degree variation supplies ${Math.max(0, 100 - share).toFixed(1)}% of M, and its ` +
          `${name} ${share.toFixed(1)}%.`,
      );
    }
    const before = value("previous_rank"), risen = value("rank_change");
    if (before === null) sentences.push("It has no previous rank.");
    else if (risen === 0) sentences.push("It kept its rank.");
    else if (before !== undefined) {
      sentences.push(`It ${risen > 0 ? "rose" : "fell"} from rank ${shown(before)}.`);
    }
    return sentences.join(" ");
  }

  function explore(section) {
    const data = JSON.parse(section.querySelector("script").textContent);
    const columns = new Map(data.columns.map((column) => [column.name, column]));
    const valuesOf = (name) => columns.get(name)?.values;
    const ids = valuesOf("id"), labels = valuesOf("label");
    const names = ids.map((id, row) =>
      labels?.[row] && labels[row] !== id ? `${labels[row]} (${id})` : id,
    );
    const groups = ids.map((_, row) => data.groups.map((name) => shown(valuesOf(name)[row])).join(", "));
    const texts = data.columns.filter((column) => column.values.some((v) => typeof v === "string"));
    const searched = ids.map((_, row) => texts.map((c) => c.values[row] ?? "").join("\n").toLowerCase());
    const listed = [{ title: "Vertex", values: names }, ...data.listed.map((name) => columns.get(name))];
    const isText = (column) => column.values.some((value) => typeof value === "string");
    const members = new Map(groups.map((name) => [name, []]));
    groups.forEach((name, row) => members.get(name).push(row));
    // Scores compare only within a group, so the table starts with one group after another.
    const order = [...members.values()].sort((a, b) => b.length - a.length).flat();
    const state = { order, matching: [], count: 0 };

    const search = element("input", { type: "search", autocomplete: "off" });
    const chooser = element("select", {}, element("option", { value: "" }, "All"));
    const choices = data.groups.length ? [...members.keys()].sort() : [];
    choices.forEach((name, place) => chooser.append(element("option", { value: place }, name)));
    const status = element("p", { role: "status" });
    const body = element("tbody");
    const more = button("Show more", () => extend(4 * PAGE));
    const headings = listed.map((column) => {
      const heading = element("th", { scope: "col", class: isText(column) ? "text" : "" });
      heading.append(button(column.title, () => sortBy(column, heading)));
      return heading;
    });

    function details(row) {
      const facts = data.columns.map((column) =>
        element("div", {}, element("dt", {}, column.title), element("dd", {}, element("bdi", {}, shown(column.values[row])))),
      );
      const text = explanation((name) => valuesOf(name)?.[row]);
      const cell = element("td", { colspan: listed.length, class: "text opened" });
      cell.append(element("p", {}, text), element("dl", {}, ...facts));
      return element("tr", {}, cell);
    }

    function line(row) {
      const made = element("tr");
      const toggle = (opener) => {
        const isOpen = opener.getAttribute("aria-expanded") === "true";
        opener.setAttribute("aria-expanded", !isOpen);
        if (isOpen) made.nextSibling.remove();
        else made.after(details(row));
      };
      const opener = button(element("bdi", {}, names[row]), toggle, { "aria-expanded": false });
      made.append(element("td", { class: "text" }, opener));
      for (const [place, column] of listed.entries()) {
        const kind = { class: headings[place].className };
        if (place) made.append(element("td", kind, element("bdi", {}, shown(column.values[row]))));
      }
      return made;
    }

    function extend(count) {
      body.append(...state.matching.slice(state.count, state.count + count).map(line));
      state.count = Math.min(state.count + count, state.matching.length);
      more.hidden = state.count === state.matching.length;
      status.textContent = state.matching.length
        ? `Showing ${shown(state.count)} of ${shown(state.matching.length)}.`
        : "No vertex here matches.";
    }

    function filter() {
      const wanted = search.value.trim().toLowerCase();
      const group = chooser.value === "" ? null : choices[chooser.value];
      const found = state.order.filter(
        (row) => searched[row].includes(wanted) && (group === null || groups[row] === group),
      );
      // The vertex 7 comes before 17 and 70.
      const isExact = (row) => ids[row].toLowerCase() === wanted;
      state.matching = [...found.filter(isExact), ...found.filter((row) => !isExact(row))];
      state.count = 0;
      body.replaceChildren();
      extend(PAGE);
    }

    function sortBy(column, heading) {
      const before = heading.getAttribute("aria-sort");
      const startsLow = isText(column) || ["rank", "order", "previous_rank"].includes(column.name);
      const ascends = before ? before === "descending" : startsLow;
      headings.forEach((each) => each.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", ascends ? "ascending" : "descending");
      const collator = new Intl.Collator("en", { numeric: true });
      const compare = isText(column) ? collator.compare : (a, b) => a - b;
      const values = column.values;
      state.order.sort((a, b) => {
        if (values[a] === null || values[b] === null) return (values[a] === null) - (values[b] === null);
        return (ascends ? 1 : -1) * compare(values[a], values[b]) || a - b;
      });
      filter();
    }

    search.addEventListener("input", filter);
    chooser.addEventListener("change", filter);
    const controls = element("div", { class: "controls" }, element("label", {}, "Search ", search));
    if (choices.length > 1) {
      const title = data.groups.map((name) => columns.get(name).title).join(", ");
      controls.append(element("label", {}, `${title} `, chooser));
    }
    const table = element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body);
    section.append(controls, element("div", { class: "scroll" }, table), status, more);
    filter();
    section.hidden = false;
  }

  // A notebook may show several reports on one page, and run this script for each.
  for (const report of document.querySelectorAll(".mcent:not([data-ready])")) {
    report.setAttribute("data-ready", "");
    report.querySelectorAll("figure").forEach(offerSaving);
    report.querySelectorAll(".explorer").forEach(explore);
  }
})();
