import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    // A browser refuses modules from a file: address, so these are plain scripts.
    languageOptions: { sourceType: "script", globals: globals.browser },
    rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" },
  },
];
