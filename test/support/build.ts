import { execSync } from 'node:child_process';

/** Many tests run the built command, which must be that of the present source. */
export default function build() {
  execSync('npm run --silent build', { stdio: 'inherit' });
}
