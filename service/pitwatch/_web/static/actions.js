// Every button and form goes through the JSON API.
import { refresh } from "./live.js";

const TOAST_MS = 8000;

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

// The destination is a path, or "next" for the page that sent the user to sign in. With none, the page stays.
async function moveOn(destination) {
  if (!destination) return refresh(true);
  const path = destination === "next" ? (new URLSearchParams(location.search).get("next") ?? "/") : destination;
  const next = new URL(path, location.href);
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
    // Only what is changed is sent, so that an untouched time keeps its milliseconds. A form with data-whole sends all.
    input.dataset.initial = input.type === "hidden" || "whole" in form.dataset ? "" : input.value;
  }
  document.getElementById("modes").replaceChildren(...JSON.parse(modes).map((mode) => new Option(mode)));
  dialog.showModal();
}

function switchTheme() {
  const root = document.documentElement.dataset;
  root.theme = root.theme === "dark" ? "light" : "dark";
  localStorage.theme = root.theme;
}

function showToast(message) {
  const toast = document.getElementById("toast");
  toast.textContent = message;
  toast.hidden = false;
  setTimeout(() => (toast.hidden = true), TOAST_MS);
}

addEventListener("click", async (event) => {
  const button = event.target.closest("button");
  const { act, method = "POST", then, confirm: question } = button?.dataset ?? {};
  if (button?.id === "theme") switchTheme();
  if (button?.dataset.dialog) openDialog(button.dataset);
  if (button?.hasAttribute("data-close")) button.closest("dialog").close();
  if (!act || (question && !confirm(question))) return;
  button.disabled = true;
  try {
    for (const url of act.split(" ")) await call(url, method, {});
    await moveOn(then);
  } catch (error) {
    showToast(error.message);
  }
  button.disabled = false;
});

addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.url) return;
  event.preventDefault();
  const fields = [...form.elements];
  const changed = fields.filter((field) => field.name && field.value && field.value !== field.dataset.initial);
  try {
    await call(form.dataset.url, "POST", Object.fromEntries(changed.map((field) => [field.name, field.value])));
    form.closest("dialog")?.close();
    await moveOn(form.dataset.then);
  } catch (error) {
    form.querySelector(".error").textContent = error.message;
  }
});
