import { follower } from "./live.js";

const VOTE_TIMEOUT = 10_000;
const WORKER = import.meta.resolve("./live.js");

const main = document.querySelector("main");
const buttons = [...main.querySelectorAll("button")];
const served = JSON.parse(main.dataset.results);
/** Tells this browser's other tabs of a vote. */
const otherTabs = new BroadcastChannel(main.dataset.tag);
/** Without a worker to share, a tab has a stream of its own, but only while it is in view. */
const ownStream = follower(onReport);

let sharing = "SharedWorker" in globalThis;
let live = false;
/** The button that was pressed last and is not confirmed yet. */
let wanted = null;

/** A screen reader would announce even an unchanged text again. */
function say(id, text) {
  const element = document.getElementById(id);
  if (element.textContent !== text) element.textContent = text;
}

function countOf(votes) {
  return `${votes.toLocaleString("en")} ${votes === 1 ? "vote" : "votes"}`;
}

function showResults({ options, total }) {
  const most = Math.max(...options.map((option) => option.votes));
  options.forEach(({ votes }, index) => {
    const button = buttons[index], share = votes && 100 * votes / total;
    button.style.setProperty("--share", `${share}%`);
    button.classList.toggle("leads", votes > 0 && votes === most);
    button.querySelector(".share").textContent = `${Math.round(share)}%`;
    button.querySelector(".votes").textContent = countOf(votes);
  });
  say("total", total === 0 ? "No votes yet" : countOf(total));
}

function showChoice(id) {
  for (const button of buttons) button.setAttribute("aria-pressed", button.value === id);
  const label = buttons.find((button) => button.value === id)?.querySelector(".label").textContent;
  // The isolates keep a right-to-left label from reordering the sentence around it.
  const hint = label
    ? `You voted for \u2068${label}\u2069. Pick another to change.`
    : "Pick one. You can change your mind later.";
  say("hint", hint);
}

function identityOf({ question, options }) {
  return JSON.stringify([question, options.map(({ id, label }) => [id, label])]);
}

function onReport(results) {
  live = results !== null;
  main.dataset.connection = live ? "live" : "offline";
  say("connection", live ? "Live" : "Offline, retrying");
  if (results === null) return;
  if (identityOf(results) === identityOf(served)) showResults(results);
  else location.reload();
}

function post(button) {
  return fetch("vote", {
    method: "POST",
    headers: { "Content-Type": "application/json", "Poll-Tag": main.dataset.tag },
    body: JSON.stringify({ option: Number(button.value) }),
    signal: AbortSignal.timeout(VOTE_TIMEOUT),
  });
}

async function send(button) {
  let response;
  try {
    response = await post(button);
    // The cookie was gone, and this answer has brought a new one.
    if (response.status === 428) response = await post(button);
  } catch {
    return say("error", "The server did not confirm your vote. Please try again.");
  }
  const answer = await response.json().catch(() => null);
  if (!response.ok || answer === null) {
    const reason = answer?.detail ?? `the server answered ${response.status}`;
    return say("error", `Your vote did not go through: ${reason}.`);
  }
  // While the stream is up, it may already have brought later totals than these.
  if (!live) showResults(answer);
  showChoice(button.value);
  otherTabs.postMessage(button.value);
}

/** Sends one vote at a time, so that the last press is the one that stands. */
async function vote(button) {
  const busy = wanted !== null;
  wanted?.classList.remove("sending");
  wanted = button;
  wanted.classList.add("sending");
  if (busy) return;
  for (let sent = null; sent !== wanted;) {
    say("error", "");
    await send(sent = wanted);
  }
  wanted.classList.remove("sending");
  wanted = null;
}

/** Opens the stream anew, which brings the current results. */
function refresh() {
  if (!sharing) return document.hidden ? ownStream.stop() : ownStream.start();
  new SharedWorker(WORKER, { type: "module" }).onerror = () => {
    sharing = false;
    refresh();
  };
}

for (const button of buttons) button.addEventListener("click", () => vote(button));
otherTabs.onmessage = (event) => showChoice(event.data);
new BroadcastChannel(WORKER).onmessage = (event) => onReport(event.data);
document.addEventListener("visibilitychange", refresh);
addEventListener("online", refresh);
addEventListener("offline", () => onReport(null));

showResults(served);
showChoice(main.querySelector("[aria-pressed=true]")?.value);
refresh();
