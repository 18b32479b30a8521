#!/bin/sh
# Runs the example campaign on an empty cache, then plans and runs an edit of one criterion.
set -eu
export SITESEL_CACHE_DIR=target/demo-cache
rm -rf "$SITESEL_CACHE_DIR"

step() {
    printf '\n# %s\n' "$1"
    shift
    echo "\$ sitesel $*"
    target/release/sitesel "$@"
}

edit=criteria.area.hard_max_area_km2=101
step "Select basins of about 100 km² on a real SRTM tile." run examples/drome.toml
step "What would a tighter area bound redo?" plan examples/drome.toml --set "$edit"
step "Run it." run examples/drome.toml --set "$edit"
