// How the Mammoth experiments state whether a run agrees with the paper.

/** One of the paper's findings, held against a run. */
export interface MammothFinding {
  readonly paper: string;
  readonly ours: string;
  readonly agrees: boolean;
  /** Only where they differ: what in our design is not as in the paper's. */
  readonly cause?: string;
}

/** The paper's findings are read off its plots, so a ratio within this share of theirs agrees. */
const TOLERANCE = 0.2;

export function isAbout(value: number, expected: number): boolean {
  return Math.abs(value - expected) <= TOLERANCE * expected;
}

export function finding(paper: string, ours: string, agrees: boolean, cause?: string): MammothFinding {
  return { paper, ours, agrees, ...(!agrees && cause !== undefined && { cause }) };
}

export function describeFindings(findings: readonly MammothFinding[]): string {
  const lines = findings.flatMap(({ paper, ours, agrees, cause }) => [
    `${agrees ? 'agrees ' : 'DIFFERS'}  paper: ${paper}`,
    `         ours:  ${ours}`,
    ...(cause ? [`         cause: ${cause}`] : []),
  ]);
  return lines.join('\n') || "None of the paper's findings can be judged from this run.";
}
