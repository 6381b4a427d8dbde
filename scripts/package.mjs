// npm run package [-- PATH]: installs, builds, and makes the .vsix.
import { resolve } from "node:path";
import { main } from "./setup/commands.mjs";
import { build, defaultVsixPath, installPackages, writeVsix } from "./setup/project.mjs";

await main(() => {
  installPackages();
  build();
  writeVsix(resolve(process.argv[2] ?? defaultVsixPath()));
});
