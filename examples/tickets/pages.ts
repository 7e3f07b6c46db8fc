// The pages. `html` escapes what is put into it, so a title stays text.
import { type Html, html } from "@amoeba/amoeba";
import { MAX_HELD, NUMBERS, PRICE_IN_CENTS, ROWS } from "./hall.ts";

export const MAX_TITLE = 80;

export interface Listing {
  readonly id: string;
  readonly title: string;
}

function page(title: string, main: Html): Html {
  return html`
    <!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta name="color-scheme" content="light dark">
        <title>${title}</title>
        <link rel="icon" href="/assets/icon.svg">
        <link rel="stylesheet" href="/assets/page.css">
      </head>
      <body>${main}</body>
    </html>
  `;
}

export function frontPage(shows: readonly Listing[]): Html {
  const link = ({ id, title }: Listing) =>
    html`<li><a href="/shows/${id}"><bdi>${title}</bdi></a></li>`;
  return page(
    "Box office",
    html`<main>
    <header>An amoeba example</header>
    <h1>Box office</h1>
    <form method="post" action="/shows">
      <label for="title">Put on a show</label>
      <input id="title" name="title" required maxlength="${MAX_TITLE}" placeholder="Its title" autocomplete="off" dir="auto">
      <button class="primary">Create</button>
    </form>
    <h2>Latest shows</h2>
    ${
      shows.length === 0
        ? html`<p class="note">None yet. Create one, and open it in two browsers.</p>`
        : html`<ul id="shows">${shows.map(link)}</ul>`
    }
  </main>`,
  );
}

export function showPage(title: string, buyer: string): Html {
  const seat = (row: string, n: number) =>
    html`<button class="seat" data-seat="${row + n}" tabindex="-1">${n}</button>`;
  const row = (name: string) =>
    html`<div class="row"><span aria-hidden="true">${name}</span>${
      NUMBERS.map((n) => seat(name, n))
    }</div>`;
  return page(
    title,
    html`
      <main data-buyer="${buyer}" data-price="${PRICE_IN_CENTS}">
        <header><a href="/">← Box office</a><span id="connection" role="status">Connecting…</span></header>
        <h1><bdi>${title}</bdi></h1>
        <div id="stage" aria-hidden="true">Stage</div>
        <div id="hall" role="group" aria-label="Seats. Move with the arrow keys.">${ROWS.map(
          row,
        )}</div>
        <ul id="legend" aria-hidden="true">
          <li data-look="free">Free</li>
          <li data-look="mine">Yours</li>
          <li data-look="held">Held</li>
          <li data-look="sold">Sold</li>
        </ul>
        <section aria-label="Your seats">
          <p id="summary" role="status">Choose up to ${MAX_HELD} seats.</p>
          <ul id="basket"></ul>
          <button id="pay" class="primary" aria-disabled="true">Pay</button>
          <p id="error" role="alert"></p>
          <p class="note">Payment is pretend: it is slow, sometimes declines, and moves no money.</p>
        </section>
        <script type="module" src="/assets/show.js"></script>
      </main>
    `,
  );
}

export function errorPage(message: string): Html {
  return page(
    "Box office",
    html`
      <main>
        <header><a href="/">← Box office</a></header>
        <h1>${message}</h1>
      </main>
    `,
  );
}
