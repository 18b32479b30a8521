//! The command that an error names must mend the file.

use crate::support::Space;

/// How the file is made, the key that names it, the advice, and that advice carried out, which gives `mended`.
const CASES: [(&str, &str, &str, &str); 11] = [
    (NOWHERE, "attributes.0.path=bad.tif", "gdal_translate -a_ullr", PLACE),
    (NOWHERE, "dem.path=bad.tif", "gdal_translate -a_ullr", PLACE),
    (TURNED, "attributes.0.path=bad.vrt", "`gdalwarp`", "gdalwarp -q bad.vrt mended.tif"),
    (TURNED, "dem.path=bad.vrt", "`gdalwarp`", "gdalwarp -q bad.vrt mended.tif"),
    (
        "gdalbuildvrt -q -separate two.vrt dem.tif dem.tif && gdal_translate -q -of netCDF two.vrt bad.nc",
        "dem.path=bad.nc",
        "gdal_translate -sds",
        "gdal_translate -q -sds bad.nc part.tif && mv part_1.tif mended.tif",
    ),
    (
        "mkdir bad && cp dem.tif bad/ && gdalwarp -q -t_srs EPSG:32631 dem.tif bad/utm.tif",
        "dem.path=bad",
        "gdalwarp -t_srs",
        "gdalwarp -q -t_srs EPSG:2154 bad/utm.tif bad/dem.tif mended.tif",
    ),
    (
        "mkdir bad && cp dem.tif bad/a.tif && gdal_translate -q -outsize 30% 30% dem.tif bad/b.tif",
        "attributes.0={path='bad', over_time='mean'}",
        "gdalwarp -te -tr",
        "mkdir mended && for tile in a b; do \
         gdalwarp -q -te 870000 6370000 930000 6430000 -tr 500 500 bad/$tile.tif mended/$tile.tif; done",
    ),
    (
        "mkdir bad && gdal_translate -q -ot Byte -scale 0 9000 1 3 dem.tif classes.tif && \
         gdal_translate -q -srcwin 0 0 90 90 classes.tif bad/a.tif && \
         gdal_translate -q -srcwin 90 0 90 90 -outsize 70 70 classes.tif bad/b.tif",
        "criteria.geology.layers=[{name='rocks', path='bad', class_field='value'}]",
        "gdalwarp -r near",
        "gdalwarp -q -r near bad/a.tif bad/b.tif mended.tif",
    ),
    (
        "cp rocks.geojson bad1.geojson && cp south.geojson bad2.geojson",
        "attributes.0={path='bad*.geojson', statistic='cover'}",
        "ogr2ogr -append",
        "for part in bad?.geojson; do ogr2ogr -append -nln all mended.gpkg $part; done",
    ),
    (
        "gdalwarp -q -t_srs EPSG:32631 -tr 500 500 dem.tif utm.tif && \
         gdal_translate -q -of AAIGrid utm.tif bad.asc && rm bad.prj bad.asc.aux.xml",
        "hydrometry.sources.0.mask_path=bad.asc",
        "gdal_translate -a_srs",
        "gdal_translate -q -a_srs EPSG:32631 bad.asc mended.tif",
    ),
    (
        "ogr2ogr -t_srs EPSG:4326 bad.shp rocks.geojson && rm bad.prj",
        "hydrometry.sources.0.mask_path=bad.shp",
        "ogr2ogr -a_srs",
        "ogr2ogr -a_srs EPSG:4326 mended.gpkg bad.shp",
    ),
];
const NOWHERE: &str = "gdal_translate -q -co PROFILE=BASELINE dem.tif bad.tif && rm bad.tif.aux.xml";
const PLACE: &str = "gdal_translate -q -a_srs EPSG:2154 \
                     -a_ullr $(gdalinfo dem.tif | sed -n 's/^\\(Upper Left\\|Lower Right\\) *(\\([^)]*\\)).*/\\2/p' | tr -d ,) \
                     bad.tif mended.tif";
const TURNED: &str = "gdal_translate -q -of VRT dem.tif bad.vrt && \
                      sed -i 's|\\(<GeoTransform>[^,]*,[^,]*,\\)[^,]*|\\1 0.5|' bad.vrt";

#[test]
fn each_command_that_an_error_names_mends_the_file() {
    for (make, setting, advice, mend) in CASES {
        let space = Space::new();
        let campaign = match setting.split('.').next() {
            Some("dem") => "light",
            Some("hydrometry") => "gauged",
            _ => "measured",
        };
        space.shell(make).ok();
        space.attempt("run", campaign, &[setting]).fails(2, &[advice, "sitesel inspect"]);

        let mended = space.shell(&format!("{mend} >&2 && ls -d mended*")).ok().stdout;
        let start = setting.find("bad").unwrap();
        let end = setting[start..].find('\'').map_or(setting.len(), |len| start + len);
        let setting = format!("{}{}{}", &setting[..start], mended.trim(), &setting[end..]);
        space.attempt("run", campaign, &[setting]).ok();
    }
}
