/** The admin port of `adminPort: 'auto'`, while it is free. */
export const USUAL_ADMIN_PORT = 7401;
