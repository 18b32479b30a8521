//! Made-up files under the names of the catalog's datasets.

use std::collections::BTreeMap;
use std::io::Write;
use std::sync::LazyLock;

use super::server::Reply;
use super::space::{Space, files_made_by};
use super::{abroad, carolina};

/// In Carolina, forest lies north of 36°, and crops south of it. It rains 1,200 mm, at 12 °C.
const LAYERS: &str = r#"
    layer() { name=$1; shift; gdal_create -q -a_srs EPSG:4326 -co TILED=YES -co COMPRESS=DEFLATE "$@" $name; }
    cover() { layer ESA_WorldCover_10m_2021_v200_$1_Map.tif -outsize 900 900 -burn $2 -a_ullr $3; }
    cover N36W081 10 '-81 39 -78 36'
    cover N33W081 40 '-81 36 -78 33'
    cover N42E003 10 '3 45 6 42'
    cover N51W117 10 '-117 54 -114 51'
    cover N51W003 30 '-3 54 0 51'
    layer world.tif -outsize 3600 1800 -ot UInt16 -burn 12000 -a_ullr -180 90 180 -90
    options='-q -co TILED=YES -co COMPRESS=PACKBITS'
    gdal_translate $options -a_scale 0.1 world.tif CHELSA_bio12_1981-2010_V.2.1.tif
    gdal_translate $options -a_scale 0.001 world.tif CHELSA_bio01_1981-2010_V.2.1.tif
    for year in 2001 2002 2003; do
        layer chirps-v3.0.$year.tif -outsize 1440 480 -ot Float32 -burn $((year - 1000)) -a_ullr -180 60 180 -60
    done
    gdal_create -q -a_srs '+proj=igh +datum=WGS84' -co TILED=YES -co COMPRESS=DEFLATE -ot Int16 -outsize 2000 800 \
        -burn 250 -a_ullr -20000000 8000000 20000000 -8000000 clay_0-5cm_mean_1000.tif
    mkdir dams
    for name in barriers reservoirs; do
        ogr2ogr dams/GDW_${name}_v1_0.shp dams.csv -a_srs EPSG:4326 \
            -oo X_POSSIBLE_NAMES=lon -oo Y_POSSIBLE_NAMES=lat -oo AUTODETECT_TYPE=YES
    done"#;

static FILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
    files_made_by(|space| {
        space.write("dams.csv", dams());
        space.shell(LAYERS).ok();
        space.write("47913754", zip_of_folder(space, "dams", "GDW_v1_0_shp"));
    })
});

/// A dam on the upper Drôme, wherever that is moved to, and two near the Virginian border.
fn dams() -> String {
    let shifts =
        [[0.0, 0.0], carolina::SHIFT_DEG].into_iter().chain(abroad::PLACES.map(|place| place.shift_deg()));
    let rows: String =
        shifts.map(|[east, north]| format!("{},{},12.5\n", 5.45 + east, 44.62 + north)).collect();
    format!("lon,lat,CAP_MCM\n{rows}-78.9,36.45,30\n-78.91,36.46,-99\n")
}

/// A zip of a folder's files, which lie below `top` in it.
pub fn zip_of_folder(space: &Space, folder: &str, top: &str) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, path) in super::space::files_below(&space.path(folder)) {
        writer.start_file(format!("{top}/{name}"), zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(&std::fs::read(path).unwrap()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

pub fn file(name: &str) -> Reply {
    FILES.get(name).map_or((404, Vec::new()), |bytes| (200, bytes.clone()))
}
