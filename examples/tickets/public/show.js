// A show's page. It shows what the server last said, and guesses nothing.
import { moveByKeys } from "./keys.js";
import { connect } from "./live.js";

const $ = (id) => document.getElementById(id);
const { buyer, price } = document.querySelector("main").dataset;
const money = new Intl.NumberFormat("en", { style: "currency", currency: "EUR" });
const WORDS = {
  free: "free",
  mine: "held for you",
  paying: "being paid for",
  bought: "yours",
  held: "held by somebody else",
  sold: "sold",
};
const INVITATION = $("summary").textContent;

let seats = {};
/** How far the server's clock is ahead of `performance.now()`. */
let lead = 0;
let checkingOut = false;
/** The seats whose holds have run out since the buyer's last click. */
let lapsed = [];

function lookOf(seat) {
  if (seat === undefined) return "free";
  if (seat.buyer !== buyer) return seat.status === "sold" ? "sold" : "held";
  return { held: "mine", paying: "paying", sold: "bought" }[seat.status];
}

const buttons = [...$("hall").querySelectorAll("button")];
const mine = (...looks) =>
  buttons.map(({ dataset }) => dataset.seat).filter((id) => looks.includes(lookOf(seats[id])));

/** A screen reader would repeat a status that is set to the same text. */
function say(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

function summary() {
  const held = mine("mine"), bought = mine("bought");
  if (mine("paying").length > 0) return "Waiting for the pretend payment provider…";
  if (held.some((id) => seats[id].declined)) {
    return "The pretend provider declined. Your seats are still held: try again.";
  }
  if (held.length > 0) return `${held.join(", ")} held for you. Pay before the time runs out.`;
  return bought.length > 0 ? `Paid. Enjoy the show in ${bought.join(", ")}!` : INVITATION;
}

function drawBasket() {
  $("basket").replaceChildren(
    ...mine("mine", "paying", "bought").map((id) => {
      const item = document.createElement("li"), name = document.createElement("b");
      const look = item.dataset.look = lookOf(seats[id]);
      const left = Math.max(0, Math.ceil((seats[id].until - lead - performance.now()) / 1000));
      const time = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
      name.textContent = id;
      item.append(name, " ", { mine: time, paying: "paying…", bought: "paid" }[look]);
      return item;
    }),
  );
}

function draw() {
  for (const button of buttons) {
    const { seat } = button.dataset, look = button.dataset.look = lookOf(seats[seat]);
    button.ariaLabel = `${seat}, ${WORDS[look]}`;
    button.ariaPressed = String(look === "mine");
    button.ariaDisabled = String(look !== "free" && look !== "mine");
  }
  const count = mine("mine").length;
  $("pay").ariaDisabled = String(count === 0 || checkingOut);
  say("pay", count === 0 ? "Pay" : `Pay ${money.format(count * price / 100)}`);
  say("summary", summary());
  drawBasket();
}

function onMessage(message) {
  if (message.error) return say("error", message.error);
  // With a second to spare, since a timer goes by the store's clock.
  const due = mine("mine").filter((id) => seats[id].until < message.now + 1000);
  seats = message.seats;
  lead = message.now - performance.now();
  const lost = due.filter((id) => seats[id]?.buyer !== buyer);
  lapsed.push(...lost);
  if (lost.length > 0) say("error", `The time ran out for ${lapsed.join(", ")}.`);
  draw();
}

/** A browser does not tell a page why its socket was refused. */
async function leaveIfGone() {
  const response = await fetch(location.pathname, { method: "HEAD" }).catch(() => null);
  if (response?.status === 404) location.reload();
}

function onConnection(live) {
  if (!live) leaveIfGone();
  const state = live ? "live" : "offline";
  if (live && document.body.dataset.connection !== state) say("error", "");
  document.body.dataset.connection = state;
  say("connection", live ? "Live" : "Reconnecting…");
}

const send = connect(`${location.pathname}/live`, onMessage, onConnection);

/** Asks until the server answers. Under one key, it pays once however often it asks. */
async function checkOut() {
  // crypto.randomUUID is missing on a page that a phone opens over plain HTTP.
  const headers = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
  for (;;) {
    const init = { method: "POST", headers, signal: AbortSignal.timeout(10_000) };
    try {
      const response = await fetch(`${location.pathname}/checkout`, init);
      if (response.status < 500) return (await response.json()).detail ?? "";
    } catch {
      // The order may or may not have arrived.
    }
    say("error", "No answer yet. Trying again, and you will not pay twice.");
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

$("hall").addEventListener("click", ({ target }) => {
  if (!target.dataset.seat || target.ariaDisabled === "true") return;
  lapsed = [];
  const sent = send({ seat: target.dataset.seat, hold: target.dataset.look !== "mine" });
  say("error", sent ? "" : "Not connected. Try again in a moment.");
});

$("pay").addEventListener("click", async () => {
  if ($("pay").ariaDisabled === "true") return;
  lapsed = [];
  checkingOut = true;
  draw();
  say("error", await checkOut());
  checkingOut = false;
  draw();
});

moveByKeys($("hall"));
setInterval(drawBasket, 250);
