// Keeps #live current by asking for the page again. Polling survives proxies and bad radio links.
const EVERY_MS = 300;
const STALE_MS = 8000;
let version = "";
let answered = Date.now();

async function poll() {
  const started = Date.now();
  try {
    const response = await fetch(location.href, {
      headers: { "If-None-Match": version },
      signal: AbortSignal.timeout(STALE_MS),
    });
    if (response.ok) {
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      document.getElementById("live").replaceWith(page.getElementById("live"));
      version = response.headers.get("ETag");
    }
    if (response.ok || response.status === 304) answered = Date.now();
  } catch {
    // The banner says so.
  }
  // A slow answer earns a longer pause, so that open pages cannot swamp the service.
  setTimeout(poll, Math.min(3000, Math.max(EVERY_MS, 2 * (Date.now() - started))));
}

function showStaleness() {
  const seconds = Math.round((Date.now() - answered) / 1000);
  const stale = seconds * 1000 > STALE_MS;
  const banner = document.getElementById("stale");
  banner.hidden = !stale;
  banner.querySelector("span").textContent = seconds < 120 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
  document.body.classList.toggle("stale", stale);
}

poll();
setInterval(showStaleness, 500);
