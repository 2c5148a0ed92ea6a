import { createRequire } from 'node:module';

/** A package that is loaded on first use, because most runs never need it and it would slow their start. */
export function onDemand<Package>(name: string): () => Package {
  let loaded: Package | undefined;
  return () => {
    loaded ??= createRequire(import.meta.url)(name) as Package;
    return loaded;
  };
}
