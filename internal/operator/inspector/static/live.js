// This script refreshes the parts of a page that are marked data-live, and makes the Copy buttons
// work. The server renders all the HTML, so every page also works without JavaScript.
//
// A page is refreshed every second from its data-poll URL, or whenever the event stream at its
// data-changes URL reports a change.

const REFRESH_INTERVAL_MS = 1000;
const COPIED_LABEL_MS = 1500;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const setOffline = (offline) => (document.getElementById("offline").hidden = !offline);

// Fetches the page at url, and replaces each live part that has changed. Keyboard focus is kept.
async function refresh(url) {
  const response = await fetch(url).catch(() => null);
  setOffline(!response?.ok);
  if (!response?.ok) return;
  const newPage = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of document.querySelectorAll("[data-live]")) {
    const newPart = newPage.getElementById(part.id);
    if (!newPart || newPart.isEqualNode(part)) continue;
    const focused = part.contains(document.activeElement) ? document.activeElement : null;
    part.replaceWith(newPart);
    if (!focused) continue;
    const candidates = [...newPart.querySelectorAll(focused.tagName)];
    candidates.find((element) => element.isEqualNode(focused))?.focus({ preventScroll: true });
  }
}

let stream;
let hasChanged = false;

// A hidden tab closes its stream, because a browser allows only six connections to each host.
function updateStream() {
  stream?.close();
  const url = document.querySelector("[data-changes]")?.dataset.changes;
  if (!url || document.hidden) return;
  stream = new EventSource(url);
  stream.onmessage = () => (hasChanged = true);
  stream.onerror = () => setOffline(true);
}
document.addEventListener("visibilitychange", updateStream);
updateStream();

document.addEventListener("click", async ({ target }) => {
  if (!target.matches("[data-copy]")) return;
  await navigator.clipboard.writeText(target.previousElementSibling.textContent);
  target.textContent = "Copied";
  await sleep(COPIED_LABEL_MS);
  target.textContent = "Copy";
});

async function refreshForever() {
  for (;;) {
    await sleep(REFRESH_INTERVAL_MS);
    const url = hasChanged ? location.href : document.querySelector("[data-poll]")?.dataset.poll;
    if (!url || document.hidden) continue;
    hasChanged = false;
    await refresh(url);
  }
}
refreshForever();
