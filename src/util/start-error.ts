/** The settings are fine, but the machine or an exchange does not allow them now. The exit code is 1. */
export class StartError extends Error {}
