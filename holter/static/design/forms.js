/** Lets a form that was filled in before a login in another tab be sent after it. */
import { csrfToken } from "../shared/request.js";

document.addEventListener("formdata", (event) => {
  const fields = /** @type {FormDataEvent} */ (event).formData;
  if (fields.has("csrfmiddlewaretoken") && csrfToken()) fields.set("csrfmiddlewaretoken", csrfToken());
});
