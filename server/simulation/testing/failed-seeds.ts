/** Every seed that has ever failed. Add a seed in the commit that fixes what it found. */
export const FAILED_SEEDS: readonly number[] = [68, 89, 95, 108, 248, 555, 890];
