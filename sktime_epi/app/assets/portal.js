// The portal's overview, and a file dropped anywhere on its page.
"use strict";

window.dash_clientside = Object.assign({}, window.dash_clientside, {
  epi: {
    overview(payload, place, variable) {
      const holder = document.getElementById("places");
      if (!holder) return;
      if (!payload) return holder.replaceChildren();
      if (holder.drawn !== payload) {
        holder.drawn = payload;
        epiOverview.draw(holder, payload, ({ series }) => {
          dash_clientside.set_props("place", { value: Math.floor(series / payload.variables) });
          dash_clientside.set_props("variable", { value: series % payload.variables });
          document.getElementById("heading").scrollIntoView({ behavior: "smooth" });
        });
      }
      epiOverview.mark(holder, place * payload.variables + variable);
    },
  },
});

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener(
  "drop",
  (event) => {
    const [file] = event.dataTransfer.files;
    if (!file) return;
    event.preventDefault();
    event.stopPropagation();
    const filename = file.name;
    const limit = Number(document.getElementById("opening").dataset.limit);
    // The server refuses the name alone with the limit, and the browser is spared the file.
    if (file.size > limit) return dash_clientside.set_props("upload", { filename, contents: "," });
    const reader = new FileReader();
    reader.onload = () => dash_clientside.set_props("upload", { filename, contents: reader.result });
    reader.readAsDataURL(file);
  },
  true,
);
