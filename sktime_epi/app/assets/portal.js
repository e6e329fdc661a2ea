// The portal's overview, and a file dropped anywhere on its page.
"use strict";

window.dash_clientside = Object.assign({}, window.dash_clientside, {
  epi: {
    // The server has escaped users' text in the HTML.
    overview(sent, place, variable) {
      const holder = document.getElementById("overview");
      if (!holder || !sent) return;
      if (holder.drawn !== sent) {
        holder.drawn = sent;
        holder.innerHTML = sent.html;
        epiOverview.draw(sent.numbers, ({ series }) => {
          dash_clientside.set_props("place", { value: Math.floor(series / sent.variables) });
          dash_clientside.set_props("variable", { value: series % sent.variables });
        });
      }
      if (place !== null) epiOverview.show(place * sent.variables + variable);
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
