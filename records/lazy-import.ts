import { createRequire } from 'node:module';

const loaders: (() => unknown)[] = [];
let isEager = false;

/** A package that is loaded on first use, because most runs never need it and it would slow their start. */
export function lazyImport<Package>(name: string): () => Package {
  let loaded: Package | undefined;
  const load = (): Package => {
    loaded ??= createRequire(import.meta.url)(name) as Package;
    return loaded;
  };
  loaders.push(load);
  if (isEager) load();
  return load;
}

/** From now on, no package waits for its first use. For a run that may later be unable to open a file. */
export function loadEagerly(): void {
  isEager = true;
  for (const load of loaders) load();
}
