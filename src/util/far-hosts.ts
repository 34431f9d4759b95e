/** Node gives each of a host's addresses but the last 250 ms. A far host needs more, and a lost packet a second. */
export const ADDRESS_TIMEOUT_MS = 1500;
