// Starts Swagger UI, which django-ninja ships, on our schema.

const element = document.getElementById("reference");
globalThis.SwaggerUIBundle({
  domNode: element,
  url: element.dataset.schema,
  validatorUrl: null, // it would send the schema's address to a third party
  syntaxHighlight: false,
  defaultModelsExpandDepth: -1,
});
