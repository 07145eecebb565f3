// Keeps the page current by asking for it again. Polling survives proxies and bad radio links.
const EVERY_MS = 300;
const STALE_MS = 8000;
const shown = new Map([...document.querySelectorAll("[data-live]")].map((it) => [it.id, it.innerHTML]));
let version = "";
let answered = Date.now();
let pressedAt = 0;

export async function refresh(force = false) {
  const response = await fetch(location.href, {
    headers: { "If-None-Match": force ? "" : version },
    signal: AbortSignal.timeout(STALE_MS),
  });
  if (response.redirected) return location.assign(response.url);
  if (response.ok || response.status === 304) answered = Date.now();
  if (!response.ok) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  // A button must not be swapped from under a finger.
  if (!force && Date.now() - pressedAt < 1000) return;
  version = response.headers.get("ETag");
  for (const fresh of page.querySelectorAll("[data-live]")) swap(document.getElementById(fresh.id), fresh);
}

function swap(old, fresh) {
  if (shown.get(fresh.id) === fresh.innerHTML) return;
  shown.set(fresh.id, fresh.innerHTML);
  for (const open of old.querySelectorAll("details[open]")) fresh.querySelector(`#${open.id}`)?.setAttribute("open", "");
  const focused = old.contains(document.activeElement) ? document.activeElement.outerHTML : null;
  const scrolled = old.querySelector(".scroll")?.scrollLeft;
  old.replaceWith(fresh);
  if (scrolled) fresh.querySelector(".scroll").scrollLeft = scrolled;
  [...fresh.querySelectorAll("a, button, summary")].find((it) => it.outerHTML === focused)?.focus({ preventScroll: true });
}

async function poll() {
  const started = Date.now();
  // If it fails, the banner says so.
  await refresh().catch(() => {});
  // A slow answer earns a longer pause, so that open pages cannot swamp the service.
  setTimeout(poll, Math.min(3000, Math.max(EVERY_MS, 3 * (Date.now() - started))));
}

function showStaleness() {
  const seconds = Math.round((Date.now() - answered) / 1000);
  const stale = seconds * 1000 > STALE_MS;
  const banner = document.getElementById("stale");
  banner.hidden = !stale;
  banner.querySelector("span").textContent = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  document.body.classList.toggle("stale", stale);
}

if (document.getElementById("live")) {
  addEventListener("pointerdown", () => (pressedAt = Date.now()));
  poll();
  setInterval(showStaleness, 500);
}
