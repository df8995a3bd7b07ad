// The search page. What follows the # in its address is its whole state, so any search is a link.
// Stored text and names reach the page only as text nodes.

const PAGE_HITS = 20;
const SNIPPET_REACH = 60;
const SOURCE_REACH = 1000;
const TOKEN_KEY = "coverdex-token";

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en");
const many = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (part, whole) => `${((100 * part) / whole).toFixed(1)}%`;

let info;
// Aborting the request for the last question makes the server cancel its query.
let asking = new AbortController();

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Token ids are shown with a space after each, so that neighbouring pieces stay apart.
const shown = (text) => (Array.isArray(text) ? text.map((id) => `${id} `).join("") : text);

function unit() {
  if (info.kind !== "byte") return "token";
  return info.nucleotides ? "base" : "byte";
}

async function api(path, body, signal) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const response = await fetch(`v1/${path}`, {
    method: body ? "POST" : "GET",
    headers: {
      ...(body && { "Content-Type": "application/json" }),
      ...(token && { Authorization: `Bearer ${token}` }),
    },
    body: body && JSON.stringify(body),
    signal,
  });
  const reply = await response.json();
  if (!response.ok) throw Object.assign(new Error(reply.error), { status: response.status });
  return reply;
}

const currentState = () => new URLSearchParams(location.hash.slice(1));

function linkTo(changes) {
  const state = currentState();
  for (const [name, value] of Object.entries(changes)) state.set(name, value);
  return `#${state}`;
}

function inContext({ before, text, after }) {
  return [shown(before), element("mark", {}, shown(text)), shown(after)];
}

async function openSource(document, start, end) {
  try {
    const reply = await api("extract", { document, start, end, context: SOURCE_REACH });
    const origin = reply.file ? [`${reply.file}, line ${number(reply.line)}`] : [];
    const fields = Object.entries(reply.kept ?? {}).map(([name, value]) => `${name}: ${value}`);
    const place = `${number(start)}–${number(end)} of ${many(reply.length, unit())}`;
    byId("source-name").textContent = reply.name;
    byId("source-place").textContent = [place, ...origin, ...fields].join(" · ");
    byId("source-text").replaceChildren(...inContext(reply));
    byId("source").showModal();
    byId("source-text").querySelector("mark").scrollIntoView({ block: "center" });
  } catch (error) {
    byId("error").textContent = error.message;
  }
}

// An item of a list of places: a button that opens the document, and remarks after it.
function placeItem({ name, document }, start, end, remarks, ...more) {
  const onclick = () => openSource(document, start, end);
  const open = element("button", { className: "link", type: "button", onclick }, name);
  const place = element("span", { className: "place" }, remarks.filter(Boolean).join(" · "));
  return element("li", {}, open, place, ...more);
}

const strandOf = (hit) => hit.strand && `${hit.strand} strand`;

// Each question gives a line that sums its answer up, and then the nodes that show it.
const questions = {
  async search(state, signal) {
    const offset = Number(state.get("offset") ?? 0);
    const request = {
      pattern: state.get("q"),
      both_strands: state.has("both"),
      iupac: state.has("iupac"),
      mismatches: Number(state.get("mismatches") ?? 0),
      context: info.kind === "byte" ? SNIPPET_REACH : SNIPPET_REACH / 4,
      offset,
      limit: PAGE_HITS,
    };
    const { count, hits, next_offset, hint } = await api("locate", request, signal);
    if (count === 0) return [hint ? `Not found: ${hint}.` : "Not found."];
    const items = hits.map((hit) => {
      const differing = hit.mismatches !== undefined && `${hit.mismatches} mismatched`;
      const remarks = [`at ${number(hit.start)}`, strandOf(hit), differing];
      const snippet = element("p", { className: "text snippet" }, ...inContext(hit));
      return placeItem(hit, hit.start, hit.end, remarks, snippet);
    });
    const pageLink = (to, label) => element("a", { href: linkTo({ offset: to }) }, label);
    const pages = element("div", { className: "pages" });
    if (offset > 0) pages.append(pageLink(Math.max(0, offset - PAGE_HITS), "Earlier hits"));
    if (next_offset !== null) pages.append(pageLink(next_offset, "More hits"));
    const range = `, showing ${number(offset + 1)} to ${number(offset + hits.length)}`;
    const summary = many(count, "occurrence") + (hits.length < count ? range : "");
    return [summary, element("ol", { className: "hits" }, ...items), pages];
  },

  async match(state, signal) {
    const request = {
      query: state.get("q"),
      min_len: Number(state.get("min") ?? byId("match").elements.min.defaultValue),
      both_strands: state.has("both"),
      highlight: true,
    };
    const { length, covered, spans, pieces } = await api("match", request, signal);
    const sourceEnd = (span) => span.offset + span.end - span.start;
    const highlighted = pieces.map((piece) => {
      if (piece.span === null) return shown(piece.text);
      const span = spans[piece.span];
      const onclick = () => openSource(span.document, span.offset, sourceEnd(span));
      return element("mark", { onclick, title: span.name }, shown(piece.text));
    });
    const items = spans.map((span) => {
      const where = `${unit()}s ${number(span.start)}–${number(span.end)} of the text`;
      const remarks = [where, many(span.count, "occurrence"), strandOf(span)];
      return placeItem(span, span.offset, sourceEnd(span), remarks);
    });
    return [
      `${percent(covered, length)} of the text is in the corpus, in ${many(spans.length, "span")}`,
      element("p", { className: "text pasted" }, ...highlighted),
      element("ol", { className: "hits" }, ...items),
    ];
  },

  async next(state, signal) {
    const pattern = state.get("q");
    const reply = await api("next", { pattern, backoff: state.has("backoff") }, signal);
    if (reply.total === 0) return [reply.ends > 0 ? "It only ends documents." : "Not found."];
    const items = reply.next.map(({ symbol, id, count }) => {
      const bare = info.kind === "byte" ? `byte ${id}` : `${id}`;
      const label = symbol === null ? bare : JSON.stringify(symbol).slice(1, -1).replaceAll(" ", "␣");
      const bar = element("span", { className: "bar" });
      bar.style.width = percent(count, reply.next[0].count);
      const share = `${number(count)} · ${percent(count, reply.total)}`;
      const row = element("a", {}, element("span", { className: "text" }, label), bar);
      row.append(element("span", { className: "place" }, share));
      const addition = info.reads_as_text ? symbol : ` ${id}`;
      if (addition !== null) row.href = linkTo({ q: pattern + addition });
      return element("li", {}, row);
    });
    const ending = state.has("backoff") ? ` of the last ${many(reply.suffix_length, unit())}` : "";
    return [many(reply.total, "continuation") + ending, element("ol", { className: "bars" }, ...items)];
  },
};

function showForm(ask, state) {
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.dataset.ask === ask ? "page" : null;
    byId(link.dataset.ask).hidden = link.dataset.ask !== ask;
  }
  for (const field of byId(ask).querySelectorAll("[name]")) {
    if (field.type === "checkbox") field.checked = state.has(field.name);
    else field.value = state.get(field.name) ?? field.defaultValue;
  }
  if (!state.get("q")) byId(ask).elements.q.focus();
}

async function render() {
  if (!info) return;
  const state = currentState();
  const ask = Object.hasOwn(questions, state.get("ask")) ? state.get("ask") : "search";
  showForm(ask, state);
  asking.abort();
  const { signal } = (asking = new AbortController());
  const results = byId("results");
  results.ariaBusy = "true";
  let [summary, failure, nodes] = ["", "", []];
  try {
    if (state.get("q")) [summary, ...nodes] = await questions[ask](state, signal);
  } catch (error) {
    failure = error.message;
  }
  if (signal.aborted) return;
  byId("status").textContent = summary;
  byId("error").textContent = failure;
  results.replaceChildren(...nodes);
  results.ariaBusy = "false";
}

async function start() {
  try {
    info = await api("info");
  } catch (error) {
    const needsToken = error.status === 401;
    const refusal = sessionStorage.getItem(TOKEN_KEY) ? "That is not the token." : "";
    byId("login").hidden = !needsToken;
    byId("login").elements.token.focus();
    byId("error").textContent = needsToken ? refusal : error.message;
    return;
  }
  byId("login").hidden = true;
  byId("name").textContent = info.name;
  document.title = `${info.name} · coverdex`;
  byId("about").textContent = `${many(info.documents, "document")}, ${many(info.symbols, unit())}`;
  for (const node of document.querySelectorAll("[data-dna]")) node.hidden = !info.nucleotides;
  if (info.kind !== "byte") byId("match").elements.min.defaultValue = 8;
  if (!info.reads_as_text) {
    for (const field of document.querySelectorAll("[name=q]")) field.placeholder = "Token ids: 464 3290 318";
  }
  await render();
}

for (const ask of Object.keys(questions)) {
  byId(ask).onsubmit = (event) => {
    event.preventDefault();
    const hash = `#${new URLSearchParams([["ask", ask], ...new FormData(event.target)])}`;
    if (hash === location.hash) render();
    else location.hash = hash;
  };
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem(TOKEN_KEY, event.target.elements.token.value.trim());
  start();
};

addEventListener("hashchange", render);
start();
