// The variables that frameworks put into a build, by the packages that show a framework.

import { asObject, type Json } from "../config/formats/manifest.ts";

const NITRO =
  "NITRO_* SERVER_* AWS_APP_ID CF_PAGES CLEAVR FIREBASE_APP_HOSTING INPUT_AZURE_STATIC_WEB_APPS_API_TOKEN " +
  "NETLIFY NOW_BUILDER RENDER STORMKIT ZEABUR";

const FRAMEWORKS = new Map(
  Object.entries({
    "@redwoodjs/core": "REDWOOD_ENV_*",
    "@remix-run/dev @remix-run/react @remix-run/serve @react-router/dev": "REMIX_*",
    "@sanity/cli sanity": "SANITY_STUDIO_*",
    "@sveltejs/kit": "PUBLIC_* VITE_*",
    "@vue/cli-service": "VUE_APP_* LAUNCH_EDITOR",
    "astro": "PUBLIC_*",
    "blitz": "NEXT_PUBLIC_*",
    "expo": "EXPO_PUBLIC_*",
    "gatsby": "GATSBY_*",
    "next": "NEXT_PUBLIC_* NEXT_DEPLOYMENT_ID VERCEL_SKEW_PROTECTION_ENABLED",
    "nitro nitro-nightly nitropack nitropack-nightly": NITRO,
    "nuxt nuxt-edge nuxt3 nuxt3-edge": `NUXT_* LAUNCH_EDITOR ${NITRO}`,
    "react-dev-utils react-scripts": "REACT_APP_*",
    "solid-start vite": "VITE_*",
  }).flatMap(([packages, names]) => packages.split(" ").map((each) => [each, names.split(" ")] as const)),
);

/** A package uses a framework if it depends on it, or if the script's `text` starts it, since the root may install it. */
export function listFrameworkVariables(
  packageJson: Json,
  text: string,
  variable: (name: string) => string | undefined,
): string[] {
  const { dependencies, devDependencies, optionalDependencies, peerDependencies } = packageJson;
  const used = [dependencies, devDependencies, optionalDependencies, peerDependencies]
    .flatMap((list) => Object.keys(asObject(list))).concat(text.split(/[\s;&|()"']+/));
  const names = used.flatMap((name) => FRAMEWORKS.get(name) ?? []);
  const protection = "VERCEL_SKEW_PROTECTION_ENABLED";
  return names.includes(protection) && variable(protection) === "1"
    ? [...names, "VERCEL_DEPLOYMENT_ID"]
    : names;
}
