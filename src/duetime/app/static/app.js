"use strict";
// The server holds all state. This only sends each change, in order, and shows what comes back.
const byId = (id) => document.getElementById(id);
const shown = new Map();
let queue = Promise.resolve();
let timer, planVersion, isDrawing, nextDrawing = 0;

function refuse(text) {
  byId("refusal").textContent = text;
  byId("refusal").hidden = !text;
}

// Keep the focus, the chart's view and what is scrolled.
function show(id, html) {
  const part = byId(id);
  if (!part || shown.get(id) === html) return;
  const focused = part.contains(document.activeElement) && document.activeElement.id;
  const views = [...part.querySelectorAll("[type=radio]:checked")].map((radio) => radio.id);
  const scrolls = [...part.querySelectorAll(".wide, .gantt")].map((box) => [box.scrollLeft, box.scrollTop]);
  shown.set(id, (part.innerHTML = html));
  for (const radio of views.map(byId)) if (radio) radio.checked = true;
  part.querySelectorAll(".wide, .gantt").forEach((box, k) => box.scrollTo(...(scrolls[k] ?? [0, 0])));
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

function post(path, body) {
  queue = queue.then(async () => {
    try {
      const response = await fetch(path, { method: "POST", body });
      const answer = await response.json();
      if (answer.reading) show("reading", answer.reading);
      refuse(answer.error ?? "");
      await poll();
      return answer.error;
    } catch {
      refuse("duetime did not answer. See the terminal in which it was started.");
      return byId("refusal").textContent;
    }
  });
  return queue;
}

const change = (name, value) => post("change", new URLSearchParams({ name, value }));

// Drawing takes time from the solver, so a running solve is drawn for at most a fifth of it.
async function draw(state) {
  if (isDrawing || state.version === planVersion || (state.is_running && Date.now() < nextDrawing)) return;
  const began = Date.now();
  isDrawing = true;
  try {
    show("plan", state.version ? await (await fetch("plan")).text() : "");
    planVersion = state.version;
  } finally {
    isDrawing = false;
    nextDrawing = began + 5 * (Date.now() - began);
  }
}

async function poll() {
  if (!byId("solve")) return;
  const state = await (await fetch("status")).json();
  const focused = document.activeElement;
  byId("solve").disabled = state.is_running || !state.may_solve;
  byId("stop").disabled = !state.is_running;
  if (focused.disabled) byId(state.is_running ? "stop" : "solve").focus({ preventScroll: true });
  show("status", state.status);
  show("outputs", state.outputs);
  draw(state);
  clearTimeout(timer);
  if (state.is_running || state.version !== planVersion) timer = setTimeout(poll, 400);
}

function objective() {
  const parts = [...document.querySelectorAll(".goal")].map((goal) => {
    const [term, join] = [...goal.querySelectorAll("select")].reverse().map((select) => select.value);
    return term && `${join ?? ""} ${goal.querySelector("input").value}*${term}`;
  });
  return parts.join(" ").trim();
}

async function upload(files) {
  const errors = [];
  for (const file of files) errors.push(await post(`upload?name=${encodeURIComponent(file.name)}`, file));
  sessionStorage.refusal = errors.filter(Boolean).join("\n");
  location.reload();
}

document.addEventListener("change", ({ target }) => {
  if (target.id === "files") upload([...target.files]);
  else if (target.closest("#goals")) change("objective", objective());
  else if ("setting" in target.dataset) {
    change(target.id, target.type === "checkbox" ? (target.checked ? "yes" : "") : target.value);
  }
});

document.addEventListener("click", async ({ target }) => {
  const data = target.dataset ?? {};
  if (!data.post && !data.set) return;
  const error = await (data.set ? change(data.set, target.value) : post(data.post));
  if (!error && (data.set || "reload" in data)) location.reload();
});

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") upload([...event.dataTransfer.files]);
  });
}

refuse(sessionStorage.refusal ?? "");
sessionStorage.refusal = "";
poll();
