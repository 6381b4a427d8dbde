/** Bounds that turn endless or enormous input into an error. docs/assembler.md lists them. */
export const limits = {
  includeDepth: 64,
  /** Macro calls and `%rep` blocks inside one another. */
  nestingDepth: 400,
  expressionDepth: 400,
  repeatCount: 1_000_000,
  /** Lines that one run of the preprocessor reads, with macros and `%rep` unrolled. */
  expandedLines: 2_000_000,
  /** Tokens that one run of the preprocessor hands on. They are kept, so this bounds memory. */
  expandedTokens: 4_000_000,
  /** Tokens that all runs of the preprocessor read or make. A long token counts several times. */
  preprocessorSteps: 30_000_000,
  /** Characters that the macros of one line make. */
  lineCharacters: 1_000_000,
  passes: 1000,
  /** Statements carried out in all passes together. */
  statements: 10_000_000,
  outputBytes: 256 * 1024 * 1024,
  /** Of each severity. */
  diagnostics: 200,
} as const;
