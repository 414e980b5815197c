export * from "../shared/canvas.js";
