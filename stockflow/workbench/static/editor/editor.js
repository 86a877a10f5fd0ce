// The editor. Its server keeps the model and the history; this page draws them, and sends each edit (`edits.js`).

import "../main.js";
import "./chart-edits.js";
import "./control-values.js";
import "./gestures.js";
import "./keyboard.js";
import "./model-form.js";
import "./panel.js";
import "./problems.js";
import "./saving.js";
import "./sheet.js";
import "./tools.js";
import { $ } from "../dom.js";

$('#panes [value="structure"]').click();
