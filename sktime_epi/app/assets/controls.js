// Dash's controls lack names, and some have roles that mislead a screen reader. This mends them as
// they appear.
"use strict";

(() => {
  // Only a change is written, or the observer would never rest.
  function set(node, attributes) {
    for (const [name, value] of Object.entries(attributes)) {
      if (node.getAttribute(name) === value) continue;
      if (value === null) node.removeAttribute(name);
      else node.setAttribute(name, value);
    }
  }

  const each = (selector, mend) => document.querySelectorAll(selector).forEach((n) => set(n, mend(n)));
  const labelOf = (node) => node?.closest(".field")?.querySelector("label").textContent ?? "Choices";
  const opener = (popup) => document.querySelector(`[aria-controls="${popup?.id}"]`);

  function mend() {
    each(".dash-dropdown-focus-target", () => ({ hidden: "" }));
    each("button.dash-dropdown", (button) => ({
      role: "combobox", tabindex: "0", "aria-labelledby": null, "aria-label": labelOf(button),
    }));
    each("[role=dialog], .dash-dropdown-options", (part) => ({
      "aria-label": labelOf(opener(part.closest("[role=dialog]"))),
    }));
    // It is the box that takes the focus, and not the label around it.
    each(".dash-options-list-option", () => ({ role: null, "aria-selected": null }));
    each(".dash-dropdown-option input", (box) => ({ role: "option", "aria-selected": `${box.checked}` }));
    each(".dash-checklist", () => ({ role: null }));
    each(".dash-datepicker-input-wrapper", () => ({ "aria-expanded": null, "aria-labelledby": null }));
    each(".dash-datepicker-input", () => ({ "aria-label": null }));
    each("[role=dialog] input[type=number]", () => ({ "aria-label": "Year" }));
    each("#upload input", () => ({ "aria-label": "File", tabindex: "-1" }));
  }

  const attributeFilter = ["aria-expanded", "aria-selected", "tabindex"];
  new MutationObserver(mend).observe(document.documentElement, { childList: true, subtree: true, attributeFilter });
})();
