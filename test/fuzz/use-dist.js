// A module hook. Test support imports src/, which only vitest can run, so this gives it the build.

const [source, built] = ['../../src/', '../../dist/'].map((path) => new URL(path, import.meta.url).href);

export function resolve(specifier, context, next) {
  const url = specifier.startsWith('.') ? new URL(specifier, context.parentURL).href : '';
  return next(url.startsWith(source) ? built + url.slice(source.length) : specifier, context);
}
