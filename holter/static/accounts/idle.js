// Takes patient data off an unattended screen when the login ends, and keeps the login alive
// while someone types or clicks without making a request.

import { requestText } from "../shared/request.js";

const EVERY_MS = 30_000;
const IS_WARD = location.pathname.startsWith("/ward/"); // which outlasts the rest of a login
let working = false;

/** @param {string} name */
function isRefused(name) {
  return requestText(`/accounts/${name}/`).then(
    () => false,
    (error) => error.status === 401,
  );
}

async function check() {
  const wasWorking = working;
  working = false;
  if (wasWorking && !(await isRefused("still-working"))) return;
  if (!(await isRefused(IS_WARD ? "still-on-ward" : "still-logged-in"))) return;
  // Hidden first, since a page with unsaved work may ask before it is left.
  document.body.hidden = true;
  const next = location.pathname + location.search + location.hash;
  location.replace(`/accounts/login/?${new URLSearchParams({ next })}`);
}

for (const kind of ["keydown", "pointerdown", "wheel"]) {
  addEventListener(kind, () => (working = true), { capture: true, passive: true });
}
setInterval(check, EVERY_MS);
