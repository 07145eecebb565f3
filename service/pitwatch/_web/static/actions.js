// Every button and form goes through the JSON API.
import { refresh } from "./live.js";

async function call(url, method, body) {
  const response = await fetch(url, {
    method,
    headers: { "Content-Type": "application/json", "X-CSRF-Token": document.querySelector("meta[name=csrf]").content },
    body: JSON.stringify(body),
  }).catch(() => {
    throw new Error("The service did not answer. Check whether it was saved before you try again.");
  });
  if (!response.ok) throw new Error((await response.json()).detail);
}

async function goOn(then) {
  if (!then) return refresh(true);
  const next = new URL(then === "next" ? (new URLSearchParams(location.search).get("next") ?? "/") : then, location.href);
  location.assign(next.origin === location.origin ? next : "/");
}

function openDialog({ dialog: id, url, title, fill = "{}", modes = "[]" }) {
  const dialog = document.getElementById(id);
  const form = dialog.querySelector("form");
  const values = JSON.parse(fill);
  form.reset();
  form.dataset.url = url;
  form.querySelector(".error").textContent = "";
  if (title) form.querySelector("h2").textContent = title;
  for (const input of form.querySelectorAll("input")) {
    input.value = values[input.name] ?? "";
    // Only what is changed is sent, so that an untouched time keeps its milliseconds.
    input.dataset.was = input.type === "hidden" ? "" : input.value;
  }
  document.getElementById("modes").replaceChildren(...JSON.parse(modes).map((mode) => new Option(mode)));
  dialog.showModal();
}

addEventListener("click", async (event) => {
  const button = event.target.closest("button");
  const { act, method = "POST", then, confirm: question } = button?.dataset ?? {};
  if (button?.id === "theme") {
    const root = document.documentElement.dataset;
    localStorage.theme = root.theme = root.theme === "dark" ? "light" : "dark";
  }
  if (button?.dataset.dialog) openDialog(button.dataset);
  if (button?.hasAttribute("data-close")) button.closest("dialog").close();
  if (!act || (question && !confirm(question))) return;
  button.disabled = true;
  try {
    for (const url of act.split(" ")) await call(url, method, {});
    await goOn(then);
  } catch (error) {
    const toast = Object.assign(document.getElementById("toast"), { textContent: error.message, hidden: false });
    setTimeout(() => (toast.hidden = true), 8000);
  }
  button.disabled = false;
});

addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.url) return;
  event.preventDefault();
  const changed = [...form.elements].filter((it) => it.name && it.value && it.value !== it.dataset.was);
  try {
    await call(form.dataset.url, "POST", Object.fromEntries(changed.map((it) => [it.name, it.value])));
    form.closest("dialog")?.close();
    await goOn(form.dataset.then);
  } catch (error) {
    form.querySelector(".error").textContent = error.message;
  }
});
