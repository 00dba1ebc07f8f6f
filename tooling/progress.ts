/** Told how far a stage of long work has come. A new `stage` starts a new bar. */
export type Progress = (stage: string, done: number, total: number) => void;
