#!/bin/sh
# Runs the Rust tests for Windows under Wine, on the program that `make wheel-windows` has built.
# The arguments go to `cargo test`.
set -eu
cd "$(dirname "$0")/.."
target=$(cd target && pwd -P)
gdal=$target/toolchains/windows-gdal

# This system's GDAL makes some of the tests' data.
scripts/install.sh gdal

# The tests find GDAL and its data beside them, as the program does in the wheel.
scripts/toolchain.sh windows-gdal
for folder in debug debug/deps; do
    share=$target/windows/x86_64-pc-windows-gnu/$folder/share
    mkdir -p "$share"
    ln -sfn "$gdal/rasterio/gdal_data" "$share/gdal"
    ln -sfn "$gdal/rasterio/proj_data" "$share/proj"
    ln -sf "$gdal"/rasterio.libs/*.dll "$share/.."
done
export SITESEL_PROGRAM="Z:$target/wheel/windows/tree/sitesel/bundle/sitesel.exe"
scripts/cargo_for.sh windows test --no-fail-fast --lib --tests "$@"
