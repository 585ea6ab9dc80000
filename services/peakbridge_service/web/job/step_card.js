// What the sections of a result share.

import { currentAddress, replaceAddress } from "../common/address.js";
import { badge, card, element } from "../common/dom.js";

/** Notes a choice in the address, without drawing the rest again. */
export const noteChoice = (run, changes) =>
  replaceAddress(run.address("", { ...currentAddress().query, ...changes }));

export const stepCard = (title, verdict, controls, ...content) =>
  card(
    null,
    element(
      "div.row.heading",
      element("h2", title),
      verdict && badge(verdict),
      element("span.grow"),
      controls,
    ),
    content,
  );
