//! Whatever decides a result is in its key: each file of a dataset, its name, and the libraries' settings.

use crate::support::{Space, ran};

/// Runs with the cache and then without, and requires the same sites, notices or error.
fn assert_like_a_cold_run(space: &Space, campaign: &str, sets: &[&str], context: &str) -> String {
    let outcome = || {
        let exit = space.attempt("run", campaign, sets);
        let sites = (exit.status == Some(0)).then(|| space.snapshot("out"));
        format!("{:?}\n{}\n{sites:?}", exit.status, exit.stderr)
    };
    let warm = outcome();
    space.rename("cache", "warm_cache");
    let cold = outcome();
    space.remove("cache");
    space.rename("warm_cache", "cache");
    assert_eq!(warm, cold, "{context}");
    warm
}

const DATASETS: &str = r#"
    gdal_translate -q -r average -outsize 100 100 -ot Float32 dem.tif small.tif
    gdal_translate -q -of ERS small.tif data.ers; mv data cells.bin; mv data.ers header.ers
    sed -i 's/^DatasetHeader Begin/&\n\tDataFile = "cells.bin"/' header.ers
    gdal_translate -q -co PROFILE=BASELINE -co TFW=YES small.tif plain.tif
    rm plain.tif.aux.xml; mv plain.tfw PLAIN.TFW
    gdal_translate -q -of EHdr small.tif grid.bil; rm grid.bil.aux.xml
    gdal_translate -q -of AAIGrid small.tif text.asc; gdalbuildvrt -q mosaic.vrt text.asc
    ogr2ogr -lco ENCODING=UTF-8 rocks.shp rocks.geojson
    ogr2ogr -f "MapInfo File" -lco ENCODING=CP1252 rocks.mif rocks.geojson"#;

/// A setting that names a dataset, and an edit to one of the dataset's files that changes the result.
const EDITS: [(&str, &str); 12] = [
    ("dem.path=header.ers", "dd if=cells.bin of=cells.bin bs=400 skip=9 seek=30 count=20 conv=notrunc"),
    ("dem.path=plain.tif", "sed -i 's/^865/866/' PLAIN.TFW"),
    (
        "dem.path=plain.tif",
        "gdal_translate -q -a_scale 2 -co PROFILE=BASELINE small.tif x.tif; mv x.tif.aux.xml plain.tif.aux.xml",
    ),
    ("dem.path=grid.bil", "sed -i 's/^ULXMAP .*/ULXMAP 866000/' grid.hdr"),
    ("dem.path=mosaic.vrt", "sed -i '50s/[0-9]/9/g;51s/[0-9]/1/g' text.asc"),
    ("dem.path=text.asc", "sed -i '20s/[0-9]/9/g' text.asc"),
    (
        "dem.path=small.tif",
        "echo '<PAMDataset><PAMRasterBand band=\"1\"><Offset>7</Offset></PAMRasterBand></PAMDataset>' > small.tif.aux.xml",
    ),
    ("criteria.geology.layers.0.path=rocks.shp", "echo 1252 > rocks.cpg"),
    ("criteria.geology.layers.0.path=rocks.shp", "rm rocks.prj"),
    ("criteria.geology.layers.0.path=rocks.shp", "sed -i s/marl/tuff/g rocks.dbf"),
    ("criteria.geology.layers.0.path=rocks.mif", "sed -i s/marl/tuff/g rocks.mid"),
    ("criteria.influence.layers.0.path=dams.csv", "sed -i '2,9d' dams.csv"),
];

#[test]
fn random_edits_of_files_and_sidecars_give_what_a_cold_run_gives() {
    let space = Space::new();
    space.shell(DATASETS).ok();
    let mut edits = EDITS;
    fastrand::Rng::with_seed(4).shuffle(&mut edits);
    for (dataset, edit) in edits {
        let sets = ["dem={path='small.tif', crs='EPSG:2154'}", dataset];
        space.run("layered", &sets);
        space.shell(edit).ok();
        assert!(!ran(&space.run("layered", &sets)).is_empty(), "{edit}");
        assert_like_a_cold_run(&space, "layered", &sets, edit);
    }
}

#[test]
fn a_setting_of_gdal_is_part_of_the_key() {
    let mut space = Space::new();
    space.shell("gdal_translate -q -mo AREA_OR_POINT=Point dem.tif point.tif").ok();
    let sets = ["dem.path=point.tif"];
    let usual = space.select("light", &sets);

    space.env.insert("GDAL_CACHEMAX", "32".to_owned());
    space.env.insert("GDAL_HTTP_USERPWD", "user:secret".to_owned());
    assert_eq!(ran(&space.run("light", &sets)), [""; 0]);

    space.env.insert("GTIFF_POINT_GEO_IGNORE", "YES".to_owned());
    space
        .sitesel("plan light.toml --set dem.path=point.tif")
        .ok()
        .says(&["GTIFF_POINT_GEO_IGNORE: unset -> YES"]);
    assert_like_a_cold_run(&space, "light", &sets, "a variable");
    assert_ne!(space.sites(), usual);

    space.env.remove("GTIFF_POINT_GEO_IGNORE");
    space.write(".gdal/gdalrc", "[configoptions]\nGTIFF_POINT_GEO_IGNORE=YES\n");
    assert_like_a_cold_run(&space, "light", &sets, "a file of settings");
}

#[test]
fn a_setting_that_changes_no_height_routes_nothing_again() {
    let mut space = Space::new();
    space.run("light", &[]);
    space.env.insert("SHAPE_ENCODING", "CP1252".to_owned());
    let run = space.run("light", &[]);
    assert!(ran(&run).contains(&"dem_fetch") && !ran(&run).contains(&"conditioning"), "{run}");
}

#[test]
fn a_notice_follows_a_file_s_new_name() {
    let space = Space::new();
    space.shell("ogr2ogr old.shp rocks.geojson; rm old.prj").ok();
    let said = |name: &str| {
        space.attempt("run", "layered", &[format!("criteria.geology.layers.0.path={name}")]).ok().stderr
    };
    assert!(said("old.shp").contains("old.shp: it declares no CRS"));
    space.shell("for part in shp shx dbf; do mv old.$part new.$part; done").ok();
    assert!(said("new.shp").contains("new.shp: it declares no CRS"));
}
