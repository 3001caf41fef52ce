#!/bin/sh
# Refill static/vendor with the versions named here, copied unchanged. Only maintainers need this, and npm.
set -eu
vendor=$(cd "$(dirname "$0")" && pwd)/static/vendor
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
rm -rf "$vendor"
mkdir -p "$vendor"
echo "Copied unchanged by update_vendor.sh. Each folder holds its package's licence." >"$vendor/VERSIONS.txt"

# take FOLDER PACKAGE@VERSION FILE...
take() {
    folder=$vendor/$1 package=$2
    shift 2
    rm -rf "$work/package"
    (cd "$work" && tar xzf "$(npm pack --silent "$package")")
    mkdir -p "$folder"
    for file in LICENSE "$@"; do cp "$work/package/$file" "$folder/"; done
    echo "${folder#"$vendor/"}: $package" >>"$vendor/VERSIONS.txt"
}

take preact preact@11.3.0 dist/preact.mjs hooks/dist/hooks.mjs
take htm htm@3.1.1 dist/htm.mjs
take d3 d3@7.9.2 dist/d3.min.js
take plot @observablehq/plot@0.6.19 dist/plot.umd.min.js
# Plot's file has these three built in.
take plot/isoformat isoformat@0.2.1
take plot/interval-tree-1d interval-tree-1d@1.0.4
take plot/binary-search-bounds binary-search-bounds@2.0.5
take eventsource-parser eventsource-parser@4.1.3 dist/index.js dist/errors.js dist/parse.js
take inter @fontsource-variable/inter@5.3.2 files/inter-latin-wght-normal.woff2 files/inter-greek-wght-normal.woff2
take swagger-ui swagger-ui-dist@5.36.0 NOTICE swagger-ui.css swagger-ui-bundle.js swagger-ui-bundle.js.LICENSE.txt
