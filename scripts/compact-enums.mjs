import { readFile } from "node:fs/promises";

const ENUM = /Object\.freeze\((\{[^}]*\})\)/g;
const FEWEST_MEMBERS = 100;

function enumOf(names) {
  const members = Object.create(null);
  names.split(" ").forEach((name, value) => {
    members[name] = value;
    members[value] = name;
  });
  return members;
}

function compact(whole, literal) {
  const members = [...literal.matchAll(/(\w+):(\d+),"\d+":"\w+"/g)];
  const isCounted = members.every(([, , value], index) => Number(value) === index);
  if (!isCounted || members.length < FEWEST_MEMBERS) return whole;
  return `enumOf("${members.map(([, name]) => name).join(" ")}")`;
}

/**
 * An esbuild plugin. iced-x86 spells out some 8,000 enum members in both directions, and a list of
 * their names loads in a fraction of the time.
 */
export const compactEnums = {
  name: "compact-enums",
  setup(build) {
    build.onLoad({ filter: /iced_x86\.js$/ }, async ({ path }) => {
      const code = (await readFile(path, "utf8")).replace(/\/\*\*[^]*?\*\//g, "");
      return { contents: `${enumOf}\n${code.replace(ENUM, compact)}` };
    });
  },
};
