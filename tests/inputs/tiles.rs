//! Which files of a folder are tiles of the DEM.

use crate::support::Space;

const HALVES: &str = "mkdir -p tiles; cp west.tif tiles/west_DEM.tif
    gdal_translate -q -srcwin 290 0 110 400 dem.tif east.tif";

fn assert_whole_dem(script: &str, said: &[&str]) {
    let space = Space::new();
    let clean = space.select("light", &[]);
    space.shell(&format!("{HALVES}\n{script}")).ok();
    space.attempt("run", "light", &["dem.path=tiles"]).ok().says(said);
    assert_eq!(space.sites(), clean);
}

#[test]
fn a_folder_takes_archives_links_and_any_format() {
    assert_whole_dem("gzip -c east.tif > tiles/east.tif.gz", &[]);
    assert_whole_dem("tar -czf tiles/east.tar.gz east.tif", &[]);
    assert_whole_dem("mkdir away; mv east.tif away; ln -s ../away tiles/link; ln -s . tiles/loop", &[]);
    assert_whole_dem(
        "gdal_translate -q -of ERS east.tif tiles/east.ers; echo credits > tiles/licence.txt",
        &["licence.txt is not a raster"],
    );
}

#[test]
fn masks_and_pictures_are_not_mixed_with_heights() {
    assert_whole_dem(
        "mv east.tif tiles; mkdir tiles/AUXFILES
         gdal_translate -q -ot Byte -scale 0 2000 0 3 -a_nodata none west.tif tiles/AUXFILES/west_A.tif
         gdaldem slope -q dem.tif tiles/all_slope.tif",
        &["west_A.tif"],
    );
}

#[test]
fn heights_win_over_the_collar_of_a_neighbour() {
    assert_whole_dem(
        "gdal_translate -q -a_nodata none east.tif bare.tif
         gdal_translate -q -srcwin -40 0 150 400 bare.tif tiles/a_padded.tif",
        &[],
    );
}

#[test]
fn two_surfaces_over_the_same_ground_are_refused_by_name() {
    let space = Space::new();
    let script = "mkdir tiles; cp dem.tif tiles/ground.tif
        gdal_translate -q -scale 0 1000 30 1030 dem.tif tiles/canopy.tif";
    space.shell(script).ok();
    space.attempt("run", "light", &["dem.path=tiles"]).fails(2, &["ground.tif", "canopy.tif"]);
}

#[test]
fn the_outputs_of_a_campaign_are_never_its_tiles() {
    let space = Space::new();
    space.shell("mkdir tiles; cp dem.tif tiles").ok();
    let sets = ["dem.path=tiles", "output_root=tiles/out", "output.keep_intermediate_rasters=true"];
    space.run("light", &sets);
    assert_eq!(crate::support::space::ran(&space.run("light", &sets)), [""; 0]);
}

#[test]
fn a_hillshade_is_not_taken_for_heights_without_a_word() {
    let space = Space::new();
    space.shell("gdaldem hillshade -q dem.tif grey.tif").ok();
    space.attempt("run", "light", &["dem.path=grey.tif"]).says(&["grey.tif", "bytes"]);
}
