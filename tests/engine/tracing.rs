//! Each file that a run opens is in the key of the stage that reads it, also if GDAL opens it by itself.
//!
//! The kernel reports every file that is opened below the folder of inputs. Each of them is then changed, and
//! `plan` must say that the stage runs again.

use std::collections::{BTreeSet, HashMap};
use std::io::ErrorKind;
use std::path::PathBuf;

use inotify::{EventMask, Inotify, WatchMask};

use crate::support::Space;

/// Makes a dataset of each kind below `in/`, with the sidecars that its format may have.
const DATASETS: &str = r#"
gdal_translate -q -r average -outsize 100 100 -ot Float32 dem.tif small.tif
mkdir in in/tiles in/cells in/tables in/shapes
cp -r days weather.csv stations basins table.csv rocks.geojson dams.csv south.geojson fours.asc in/
cd in
gdal_translate -q -co PROFILE=BASELINE -co TFW=YES -a_nodata -1 ../small.tif plain.tif; mv plain.tfw PLAIN.TFW
gdaladdo -q -ro plain.tif 2
gdal_translate -q -of ERS ../small.tif data.ers; mv data cells/cells.bin; mv data.ers header.ers
sed -i 's|^DatasetHeader Begin|&\n\tDataFile = "cells/cells.bin"|' header.ers
gdal_translate -q -of EHdr ../small.tif grid.bil
gdal_translate -q -of ENVI ../small.tif envi.dat
gdal_translate -q -of SAGA ../small.tif saga.sdat
gdal_translate -q -of netCDF ../small.tif cube.nc
gdal_translate -q -of AAIGrid ../small.tif text.asc; gdalbuildvrt -q mosaic.vrt text.asc
gdal_translate -q -of AAIGrid -srcwin 0 0 50 100 ../small.tif tiles/west.asc
gdal_translate -q -srcwin 50 0 50 100 ../small.tif tiles/east.tif; gzip tiles/east.tif
gdal_translate -q -ot Byte -scale 0 2000 1 4 ../small.tif classes.tif
printf 'value,rock\n1,marl\n2,chalk\n3,tuff\n4,slate\n' > ../names.csv
ogr2ogr ../names.dbf ../names.csv; mv ../names.dbf classes.tif.vat.dbf
ogr2ogr -lco ENCODING=UTF-8 rocks.shp rocks.geojson; ogr2ogr shapes/rocks.shp rocks.geojson
ogr2ogr map.tab rocks.geojson; ogr2ogr text.mif rocks.geojson; ogr2ogr markup.gml rocks.geojson
ogr2ogr base.gpkg rocks.geojson; ogr2ogr -f OpenFileGDB base.gdb rocks.geojson; ogr2ogr packed.shp.zip rocks.geojson
ogr2ogr -lco GEOMETRY=AS_WKT -lco CREATE_CSVT=YES typed.csv rocks.geojson; cp typed.csv tables/
echo '<OGRVRTDataSource><OGRVRTLayer name="typed"><SrcDataSource relativeToVRT="1">typed.csv</SrcDataSource>
</OGRVRTLayer></OGRVRTDataSource>' > virtual.vrt
echo '{"type": "LineString", "coordinates": [[5.2, 44.7], [5.4, 44.7]]}' > rivers.geojson
gdal_translate -q -of Zarr ../small.tif store.zarr
mkdir dated; cp plain.tif dated/a_2020.tif; cp PLAIN.TFW dated/a_2020.tfw; cp plain.tif.aux.xml dated/a_2020.tif.aux.xml
gdal_translate -q -a_ullr 0 9e4 9e4 0 ../small.tif dated/a_far.tif
mkdir capitals; mv stations/hydrometry_custom_LOC.csv capitals/Hydrometry_custom_LOC.csv
mv stations flows; tar -cf flows.tar flows
"#;

/// A campaign, a key, the stage that reads it, and the datasets to try there.
const INPUTS: [(&str, &str, &str, &str); 18] = [
    (
        "light",
        "dem.path",
        "dem_fetch",
        "plain.tif header.ers grid.bil envi.dat saga.sdat cube.nc mosaic.vrt tiles",
    ),
    ("ready", "hydrology.flow_direction_path", "flow_directions", "fours.asc"),
    ("burnt", "hydrology.rivers_path", "rivers", "rivers.geojson"),
    ("followed", "outlets.reference_network_path", "reference_network", "rivers.geojson"),
    ("bounded", "territory.polygon_file", "territory", "rocks.shp"),
    ("table", "input.catchments_csv", "catchment_table", "table.csv"),
    ("light", "input.existing_path", "catchment_table:existing", "table.csv"),
    ("gauged", "hydrometry.sources.0.path", "stations", "capitals"),
    ("ruled", "hydrometry.sources.0.path", "own_columns", "capitals"),
    ("outlets", "records.path", "series", "flows flows/*_V42* flows.tar"),
    ("gauged", "hydrometry.sources.0.mask_path", "stations", "south.geojson classes.tif"),
    ("layered", "criteria.influence.layers.0.path", "evidence:dams", "dams.csv"),
    (
        "layered",
        "criteria.geology.layers.0.path",
        "evidence:rocks",
        "rocks.shp shapes map.tab text.mif markup.gml base.gpkg base.gdb packed.shp.zip virtual.vrt tables classes.tif",
    ),
    ("layered", "map_context.layers.0.path", "map_layer:bands", "rocks.shp"),
    (
        "measured",
        "attributes.0.path",
        "attribute:rain",
        "plain.tif cube.nc mosaic.vrt tiles store.zarr dated/a_*.tif",
    ),
    ("forced", "forcing.0.path", "forcing:precipitation", "days days/rr_*.tif"),
    ("forced", "forcing.1.path", "forcing:temperature_min", "weather.csv"),
    ("mapped", "attributes.0.path", "attribute:rock", "rocks.shp"),
];

/// The campaigns that `tests/campaigns` lacks, each with its parent and its own keys.
const CAMPAIGNS: [(&str, &str, &str); 5] = [
    ("burnt", "light", "hydrology.method = 'burn_rivers'"),
    (
        "followed",
        "outlets",
        "outlets.snap_strategy = 'bdtopage_then_dem'\noutlets.reference_network_source = 'custom'",
    ),
    ("bounded", "table", "territory.mode = 'polygon_file'"),
    ("ruled", "gauged", "criteria.rules = [{ name = 'named', require = 'name IS NOT NULL' }]"),
    (
        "mapped",
        "table",
        "attributes = [{ name = 'rock', path = 'x', statistic = 'classes', field = 'rock' }]",
    ),
];

/// The files below `in/` that are opened while `action` runs.
fn opened_during(space: &Space, action: impl FnOnce()) -> BTreeSet<PathBuf> {
    let mut inotify = Inotify::init().unwrap();
    let mut folders = HashMap::new();
    for folder in space.shell("find in -type d").ok().stdout.lines().map(|name| space.path(name)) {
        folders.insert(inotify.watches().add(&folder, WatchMask::OPEN).unwrap(), folder);
    }
    action();

    let mut opened = BTreeSet::new();
    let mut buffer = [0; 1 << 16];
    loop {
        let events = match inotify.read_events(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => return opened,
            events => events.unwrap(),
        };
        for event in events.filter(|event| !event.mask.contains(EventMask::ISDIR)) {
            opened.insert(folders[&event.wd].join(event.name.expect("too many events")));
        }
    }
}

#[test]
fn every_file_that_a_run_opens_is_in_the_key_of_its_stage() {
    let space = Space::new();
    space.shell(DATASETS).ok();
    for (name, parent, keys) in CAMPAIGNS {
        space.write(
            &format!("{name}.toml"),
            format!("base_config = '{parent}.toml'\n[site_selection]\n{keys}"),
        );
    }

    let mut in_no_key = Vec::new();
    for (campaign, key, stage, datasets) in INPUTS {
        for dataset in datasets.split(' ') {
            let sets = ["dem={path='small.tif', crs='EPSG:2154'}", &format!("{key}=in/{dataset}")];
            let opened = opened_during(&space, || drop(space.run(campaign, &sets)));
            assert!(!opened.is_empty(), "{key} = {dataset}");

            for path in opened {
                let content = std::fs::read(&path).unwrap();
                std::fs::write(&path, [&content[..], b"\n"].concat()).unwrap();
                let plan = space.attempt("plan", campaign, &sets).json();
                std::fs::write(&path, content).unwrap();

                let planned =
                    plan["stages"].as_array().unwrap().iter().find(|planned| planned["name"] == stage);
                if planned.unwrap()["status"] != "run" {
                    in_no_key.push(format!("{stage} opens {} for {dataset}", path.display()));
                }
            }
        }
    }
    assert!(in_no_key.is_empty(), "{in_no_key:#?}");
}

#[test]
fn a_gauge_that_moves_in_a_file_named_in_capitals_gets_its_new_basin() {
    let space = Space::new();
    let area_km2 = |position: &str| {
        space.write("moved/Hydrometry_custom_LOC.csv", format!("id,lon,lat\nA,{position}\n"));
        space.select("gauged", &["hydrometry.sources.0.path=moved"])[0]["area_km2"].clone()
    };
    assert_ne!(area_km2("5.4445,44.6187"), area_km2("5.2085,44.6899"));
}
