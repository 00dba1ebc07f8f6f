// Vitest rewrites each `import()` that it sees, and would compile a built package again. It does not see this one.
module.exports = (url) => import(url);
