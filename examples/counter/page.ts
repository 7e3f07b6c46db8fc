import { type Html, html } from "@amoeba/amoeba";

export function page(count: number): Html {
  return html`
    <!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>Counter</title>
        <link rel="icon" href="data:,">
        <style>
    :root { color-scheme: light dark; font-family: system-ui, sans-serif; }
    body { margin: 20vh 1rem 0; text-align: center; }
    output { display: block; margin: 1rem; font-size: 5rem; font-variant-numeric: tabular-nums; }
    button { width: 4rem; height: 4rem; font-size: 2rem; }
    </style>
      </head>
      <body>
        <h1>Counter</h1>
        <output>${count}</output>
        <button value="/decrement" aria-label="Decrement">−</button>
        <button value="/increment" aria-label="Increment">+</button>
        <p role="alert"></p>
        <script type="module">
    const output = document.querySelector("output");
    const problem = document.querySelector("[role=alert]");

    async function change(path) {
      try {
        const response = await fetch(path, { method: "POST" });
        if (!response.ok) throw new Error(response.statusText);
        output.value = (await response.json()).count;
        problem.textContent = "";
      } catch (error) {
        problem.textContent = "The count was not updated: " + error.message;
      }
    }

    // One request at a time, so that a late answer cannot replace a newer one.
    let last = Promise.resolve();
    for (const button of document.querySelectorAll("button")) {
      button.onclick = () => last = last.then(() => change(button.value));
    }
    </script>
      </body>
    </html>
  `;
}
