//! What `--memory` plans and refuses. The peak of a real run is checked in `tests/peers/test_memory.py`.

use crate::support::Space;

/// The campaign `light`, on its DEM stretched to a square of this many cells.
fn with_wide_dem(side: usize) -> Space {
    let space = Space::new();
    let cell_m = 50_000.0 / side as f64;
    space.write(
        "wide.vrt",
        format!(
            "<VRTDataset rasterXSize='{side}' rasterYSize='{side}'><SRS>EPSG:2154</SRS>\
             <GeoTransform>865000,{cell_m},0,6425000,0,-{cell_m}</GeoTransform>\
             <VRTRasterBand dataType='Float32' band='1'><SimpleSource resampling='bilinear'>\
             <SourceFilename relativeToVRT='1'>dem.tif</SourceFilename>\
             <SrcRect xOff='0' yOff='0' xSize='400' ySize='400'/><DstRect xOff='0' yOff='0' xSize='{side}' ySize='{side}'/>\
             </SimpleSource></VRTRasterBand></VRTDataset>"
        ),
    );
    space.edit("light.toml", "dem.tif", "wide.vrt");
    space
}

#[test]
fn the_plan_gives_the_disk_and_the_least_memory_and_less_is_refused_at_once() {
    let space = with_wide_dem(10_000);
    let grid = &space.sitesel("plan light.toml --memory 400MB --json").json()["grid"];
    assert_eq!((&grid["in_parts"], &grid["disk_bytes"]), (&true.into(), &1_580_000_000.into()));
    space.sitesel("plan light.toml --memory 400MB").ok().says(&[
        "1.6 GB of disk",
        "in parts",
        "at least 255 MB",
    ]);
    space.sitesel("plan light.toml --memory 200MB").ok().says(&["would be refused"]);
    space.sitesel("run light.toml --memory 200MB").fails(2, &["even in parts", "255 MB", "--memory"]);
    assert!(!space.path("out").exists());
}

#[test]
fn an_option_that_cannot_keep_to_the_budget_is_refused_by_name_and_the_routing_is_kept() {
    let space = with_wide_dem(4000);
    for (set, name) in [
        ("output.keep_intermediate_rasters=true", "`output.keep_intermediate_rasters` needs about"),
        ("hydrology.network_threshold_area_km2=0.0002", "stream links needs about"),
    ] {
        space
            .sitesel(&format!("run light.toml --memory 200MB --set {set}"))
            .fails(2, &[name, "the budget is 200 MB"]);
    }
    assert!(!crate::support::ran(&space.run("light", &[])).contains(&"conditioning"));
    assert_eq!(std::fs::read_dir(space.path("cache/v1/tmp")).unwrap().count(), 0);
}

#[test]
#[cfg(unix)]
fn a_slurm_task_asks_for_the_budget_or_for_what_its_grid_needs() {
    let space = with_wide_dem(40_000);
    space.write("sweep.toml", "[sweep]\ncampaigns = ['light.toml']\noutput_root = 'out'");
    for (flag, asked) in [("", "24500M"), ("--memory 4GB", "4000M"), ("--memory 300MB", "1500M")] {
        let scripts = space.sitesel(&format!("sweep sweep.toml --executor slurm --dry-run {flag}"));
        scripts.ok().says(&[&format!("--mem={asked}")]);
    }
}
