//! One reader serves wherever a table or a layer is asked for.

use crate::support::space::files_below;
use crate::support::{Space, number};

const CLEAN: &str = "site_id,lon,lat,area_km2\n0101,5.4445,44.6185,194\n0102,5.3695,44.7525,640\n";

#[test]
fn outlets_and_stations_come_in_any_format() {
    let space = Space::new();
    space.write("clean.csv", CLEAN);
    space.write("clean.csvt", "String,Real,Real,Real");
    let script = "ogr2ogr book.xlsx clean.csv; ogr2ogr book.ods clean.csv; gzip -k clean.csv
        for name in points.gpkg points.shp.zip points.gml; do
          ogr2ogr -a_srs EPSG:4326 -oo X_POSSIBLE_NAMES=lon -oo Y_POSSIBLE_NAMES=lat -select site_id,area_km2 \
          $name clean.csv
        done";
    space.shell(script).ok();
    let rdb =
        "# a comment\n".repeat(70) + &CLEAN.replace(',', "\t").replacen('\n', "\n15s\t16s\t16s\t8s\n", 1);
    space.write("sites.rdb", rdb);
    space.write("units.csv", CLEAN.replacen('\n', "\n,deg,deg,km²\n", 1) + "Total,,,834\n");
    space.write(
        "angles.csv",
        "site_id;lon;lat;area_km2\n0101;5°26'40.2\"E;44°37'06.6\"N;194\n0102;E 5 22 10.2;N 44 45 09;640\n",
    );
    let names = [
        "book.xlsx",
        "book.ods",
        "clean.csv.gz",
        "points.gpkg",
        "points.shp.zip",
        "points.gml",
        "sites.rdb",
        "units.csv",
        "angles.csv",
    ];
    for (campaign, key) in [("outlets", "input.catchments_csv"), ("gauged", "hydrometry.sources.0.path")] {
        let basins = |name: &str| -> Vec<(String, f64)> {
            let sites = space.select(campaign, &[&format!("{key}={name}")]);
            sites.iter().map(|site| (site["site_id"].clone(), number(site, "area_km2"))).collect()
        };
        let clean = basins("clean.csv");
        assert_eq!(clean.len(), 2);
        for name in names {
            assert_eq!(basins(name), clean, "{key}={name}");
        }
    }
}

#[test]
fn geology_may_be_a_raster_or_a_zipped_geodatabase() {
    let space = Space::new();
    let script =
        "gdal_rasterize -q -a age -ot Byte -tr 250 250 -te 865000 6375000 915000 6425000 rocks.geojson \
                  ages.tif
        ogr2ogr -f OpenFileGDB rocks.gdb rocks.geojson && tar -cf rocks.tar rocks.gdb";
    space.shell(script).ok();
    let classes = |path: &str| -> Vec<String> {
        let geology = format!(
            "criteria.geology={{mode='stratify', layers=[{{name='ages', path='{path}', class_field='age'}}]}}"
        );
        space.select("table", &[&geology]).iter().map(|site| site["stratification_class"].clone()).collect()
    };
    let clean = classes("rocks.geojson");
    assert!(clean.contains(&"2".to_owned()), "{clean:?}");
    for path in ["ages.tif", "rocks.gdb", "rocks.tar"] {
        assert_eq!(classes(path), clean, "{path}");
    }
}

#[test]
fn reading_writes_nothing_beside_the_file() {
    let space = Space::new();
    let script = "mkdir maps; ogr2ogr maps/rocks.gml rocks.geojson; rm maps/rocks.xsd
        OGR_SQLITE_JOURNAL=WAL ogr2ogr maps/rocks.gpkg rocks.geojson
        tar -czf maps/dem.tar.gz dem.tif";
    space.shell(script).ok();
    let before = files_below(&space.path("maps"));
    for path in ["maps/rocks.gml", "maps/rocks.gpkg"] {
        space
            .run("layered", &["dem.path=maps/dem.tar.gz", &format!("criteria.geology.layers.0.path={path}")]);
    }
    assert_eq!(files_below(&space.path("maps")), before);
}
