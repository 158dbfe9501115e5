// What a scalar changes with, as flags.

export const withinQuad = 1;
export const atRunTime = 2;
export const bySlice = 4;
