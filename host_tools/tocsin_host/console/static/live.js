// Keeps the page's live parts current, and says loudly when it cannot.
const POLL_MS = 2000;
const PATIENCE_MS = 7000;

function replace(part, fresh) {
  const focused = part.contains(document.activeElement) && document.activeElement.id;
  part.replaceChildren(...fresh.childNodes);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

export function keepLive(onChange) {
  const banner = document.getElementById("lost");
  const parts = [...document.querySelectorAll(".live")];
  const shown = new Map(parts.map((part) => [part, part.innerHTML]));
  let heard = Date.now();
  let isLoggedOut = false;

  function judge() {
    const isLost = isLoggedOut || Date.now() - heard > PATIENCE_MS;
    if (isLost !== banner.hidden) return;
    banner.querySelector("time").textContent = new Date(heard).toLocaleTimeString();
    banner.querySelector("a").hidden = !isLoggedOut;
    banner.hidden = !isLost;
    document.body.classList.toggle("stale", isLost);
    document.title = isLost ? `NO CONTACT: ${document.title}` : document.title.replace("NO CONTACT: ", "");
  }

  async function poll() {
    const stop = new AbortController();
    const timer = setTimeout(() => stop.abort(), PATIENCE_MS);
    try {
      const reply = await fetch(parts.length ? location.href : "/pulse", { signal: stop.signal });
      isLoggedOut = reply.redirected;
      if (reply.ok && !isLoggedOut) {
        const page = new DOMParser().parseFromString(await reply.text(), "text/html");
        for (const part of parts) {
          const fresh = page.getElementById(part.id);
          if (fresh.innerHTML === shown.get(part)) continue; // a button under a finger stays put
          shown.set(part, fresh.innerHTML);
          replace(part, fresh);
        }
        heard = Date.now();
        onChange();
      }
    } catch {
      // Silence is judged by the clock, whatever its cause.
    }
    clearTimeout(timer);
    judge();
    setTimeout(poll, POLL_MS);
  }

  setTimeout(poll, POLL_MS);
  setInterval(judge, 1000);
}
