// Starts the page.

import { drawControls, setUpControls } from "replay/controls.js";
import { listenToPointers } from "replay/gestures.js";
import { listenToKeys } from "replay/keys.js";
import { drawLife, setUpLife } from "replay/life.js";
import { drawScene } from "replay/scene.js";
import { changed, onChange } from "replay/state.js";
import { drawTable, setUpTable } from "replay/table.js";

setUpControls();
setUpTable();
setUpLife();
listenToPointers();
listenToKeys();
for (const painter of [drawScene, drawControls, drawTable, drawLife]) onChange(painter);
onChange(() => document.body.setAttribute("aria-busy", "false"));
changed();
