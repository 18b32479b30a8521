//! 50 km square of the real example tile in Lambert-93, with its real gauges. Records, influence
//! codes, dams, wells and rocks are made up, and the rivers are the DEM's own.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde_json::{Value, json};

use super::space::{CsvRow, PROJECT, Space, files_made_by, number};

pub const WEST: f64 = 865_000.0;
pub const SOUTH: f64 = 6_375_000.0;
pub const SIDE: f64 = 50_000.0;

pub fn files() -> &'static BTreeMap<String, Vec<u8>> {
    static FILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
        files_made_by(|space| {
            make_terrain(space);
            make_layers(space);
            make_stations(space);
            make_table(space);
            make_weather(space);
        })
    });
    &FILES
}

pub fn tile_path() -> String {
    format!("{PROJECT}/examples/data/N44E005.tif")
}

pub fn gauges() -> Vec<CsvRow> {
    let mut reader = csv::Reader::from_path(format!("{PROJECT}/examples/data/gauges.csv")).unwrap();
    let inside = |row: &CsvRow| {
        (WEST..WEST + SIDE).contains(&number(row, "x_l93"))
            && (SOUTH..SOUTH + SIDE).contains(&number(row, "y_l93"))
    };
    reader.deserialize().map(Result::unwrap).filter(inside).collect()
}

/// A box, in km from the south-west corner.
pub fn rectangle([west, south, east, north]: [f64; 4]) -> Value {
    let corners = [[west, south], [east, south], [east, north], [west, north], [west, south]];
    json!({"type": "Polygon", "coordinates": [corners.map(|[x, y]| [WEST + 1000.0 * x, SOUTH + 1000.0 * y])]})
}

/// GeoJSON of properties and geometries.
pub fn collection(features: impl IntoIterator<Item = (Value, Value)>) -> String {
    let feature =
        |(properties, geometry)| json!({"type": "Feature", "properties": properties, "geometry": geometry});
    let features: Vec<Value> = features.into_iter().map(feature).collect();
    json!({
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "EPSG:2154"}},
        "features": features,
    })
    .to_string()
}

/// An ESRI ASCII grid.
pub fn ascii_grid(
    [cols, rows]: [usize; 2],
    [west, south, cell]: [f64; 3],
    height: impl Fn(usize, usize) -> f32,
) -> String {
    let line = |row| (0..cols).map(|col| format!(" {}", height(row, col))).collect::<String>() + "\n";
    format!(
        "ncols {cols}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\ncellsize {cell}\nNODATA_value \
         -99999.00\n"
    ) + &(0..rows).map(line).collect::<String>()
}

fn make_terrain(space: &Space) {
    let east = WEST + SIDE;
    let north = SOUTH + SIDE;
    let tile = shlex::try_quote(&tile_path()).unwrap().into_owned();
    space.write(
        "rivers.toml",
        format!(
            "[site_selection]\nselection_id = 'r'\noutput_root = 'out'\nterritory.bbox = [{WEST}, {SOUTH}, \
             {east}, {north}]\ndem.path = 'dem.tif'\ninput.mode = \
             'dem_area_light'\nhydrology.network_threshold_area_km2 = 15"
        ),
    );
    let script = format!(
        "gdalwarp -q -t_srs EPSG:2154 -te {WEST} {SOUTH} {east} {north} -tr 125 125 -r bilinear -ot Int16 \
         {tile} dem.tif
         gdal_translate -q -of AAIGrid dem.tif heights.asc
         gdal_translate -q -srcwin 0 0 300 400 dem.tif west.tif
         sitesel run rivers.toml && mv out/generated_dem_network.geojson rivers.geojson
         ogr2ogr -where 'upstream_area_km2 > 150' trunks.geojson rivers.geojson
         for name in rivers trunks; do ogr2ogr -append -nln $name rivers.gpkg $name.geojson; done
         rm -r out cache rivers.toml"
    );
    space.shell(&script).ok();
}

fn make_layers(space: &Space) {
    let straight = json!({"type": "LineString", "coordinates": [[WEST, SOUTH], [WEST + SIDE, SOUTH + SIDE]]});
    space.write("straight.geojson", collection([(json!({}), straight)]));
    let mut random = fastrand::Rng::with_seed(7);
    for (name, count) in [("dams", 30), ("wells", 20)] {
        let row = |index: usize| {
            let x = WEST + random.f64() * SIDE;
            let y = SOUTH + random.f64() * SIDE;
            let size = ["large", "small"][index % 2];
            let years = 5 + index;
            let x_too = WEST + SIDE - (x - WEST);
            let y_too = SOUTH + SIDE - (y - SOUTH);
            format!(
                "{name}{index},Site {index},{x:.0},{y:.0},EPSG:2154,{size},{years},{x_too:.0},{y_too:.0}\n"
            )
        };
        space.write(
            &format!("{name}.csv"),
            "code,title,x,y,crs,size,years,x_too,y_too\n".to_owned()
                + &(0..count).map(row).collect::<String>(),
        );
    }
    let band = |index: usize| {
        let west = 10.0 * index as f64;
        let rock = ["marl", "calcaire à rudistes", "granite"][index % 3];
        let properties = json!({
            "code": format!("r{index}"),
            "title": format!("Band {index}"),
            "rock": rock,
            "age": index / 2,
        });
        (properties, rectangle([west, 0.0, west + 10.0, 50.0]))
    };
    space.write("rocks.geojson", collection((0..5).map(band)));
    space.write("south.geojson", collection([(json!({}), rectangle([0.0, 0.0, 50.0, 30.0]))]));
    space.write("north.geojson", collection([(json!({}), rectangle([0.0, 25.0, 50.0, 50.0]))]));
    let script = "for name in rocks south north; do ogr2ogr -append -f GPKG -nln $name layers.gpkg \
                  $name.geojson; done
         for name in dams wells; do
           ogr2ogr -append -a_srs EPSG:2154 -oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y layers.gpkg \
                  $name.csv
         done
         ogr2ogr -append -nln some_rocks -limit 2 layers.gpkg rocks.geojson
         gdal_translate -q -outsize 5 5 dem.tif heights.tif
         gdal_translate -q -outsize 5 5 -scale 0 1 0 2 heights.tif doubled.tif
         gdalbuildvrt -q -separate steps.vrt heights.tif doubled.tif
         gdal_translate -q steps.vrt variables.nc
         mkdir months && cp heights.tif months/2020-01.tif && cp doubled.tif months/2020-02.tif";
    space.shell(script).ok();
}

/// Three days of January 2020: as daily grids, as grids of six hours, and as a series for the site `inner`.
fn make_weather(space: &Space) {
    let rain = |depth_mm: f32| {
        ascii_grid([5, 5], [WEST, SOUTH, SIDE / 5.0], move |row, col| {
            if (row + col) % 7 == 0 { -99999.0 } else { depth_mm + col as f32 }
        })
    };
    for step in 0..12 {
        space.write(
            &format!("hours/rr_202001{:02}T{:02}00.asc", 1 + step / 4, 6 * (step % 4)),
            rain((step * 7 % 5) as f32),
        );
    }
    let days = "for day in 1 2 3; do gdal_translate -q -a_srs EPSG:2154 hours/rr_2020010${day}T0600.asc days/rr_2020010$day.tif; done";
    space.shell(&format!("mkdir days && {days}")).ok();
    space.write(
        "weather.csv",
        "station,date,tmin,tmax,other,again,packed\n\
         inner,2020-01-01,-2,6,outer,2020-01-03,01022020\n\
         inner,2020-01-02,-1,9,outer,2020-01-02,01032020\n\
         inner,2020-01-03,3,4,outer,2020-01-01,01012020\n",
    );
}

/// The made-up length of the record of a gauge of [`gauges`].
pub fn record_years(index: usize) -> usize {
    2 + 2 * index
}

fn make_stations(space: &Space) {
    let mut locations = "id,name,x,y,area_km2,alias,east,north,frame\n".to_owned();
    for (index, gauge) in gauges().iter().enumerate() {
        let id = &gauge["station_id"];
        let name = &gauge["name"];
        let lon = &gauge["lon"];
        let lat = &gauge["lat"];
        let area = &gauge["area_km2"];
        let east = number(gauge, "lon") + 0.02;
        let north = number(gauge, "lat") + 0.02;
        locations += &format!("{id},{name},{lon},{lat},{area},A{index},{east},{north},EPSG:4230\n");
        let month = |month: usize| {
            let year = 2020 - month / 12;
            let gappy = if month < 18 { "3.5" } else { "" };
            let number = 1 + month % 12;
            format!("{year}-{number:02}-01,1.5,{}-01-01,{gappy},1/{number}/{year}\n", year - 15)
        };
        let series: String = (0..12 * record_years(index)).rev().map(month).collect();
        space.write(
            &format!("stations/hydrometry_custom_{id}.csv"),
            "datetime,value,earlier,gappy,slashed\n".to_owned() + &series,
        );
    }
    space.write("stations/hydrometry_custom_LOC.csv", locations);
    let row = |day: usize| {
        format!("inner,outer,1/{day}/2001,2002-01-{day:02},{day},1,,E,2003-01-{day:02}T12:00Z\n")
    };
    space.write(
        "flows.csv",
        "station,other,date,later,flow,steady,flag,remark,stamp\n".to_owned()
            + &(1..=12).map(row).collect::<String>(),
    );
    space.shell("ogr2ogr flows.xlsx flows.csv").ok();
}

/// Ready catchments: `inner` lies in `outer`, `astride` overlaps it, and the others are apart.
fn make_table(space: &Space) {
    let sites = [
        ("outer", [0.0, 0.0, 12.0, 12.0], "9,G1,30,0.1,yes,1,1,,,no,no,no,marl"),
        ("inner", [1.0, 1.0, 7.0, 7.0], "8,G2,25,0.2,yes,1,1,,,no,no,no,marl"),
        ("astride", [9.0, 0.0, 15.0, 10.0], "7,G3,12,0.3,yes,3,1,,1.5,no,no,no,marl"),
        ("dammed", [20.0, 0.0, 30.0, 10.0], "6,G4,8,2.0,no,1,3,,4.0,yes,no,no,granite"),
        ("pumped", [35.0, 0.0, 43.0, 10.0], "5,G5,3,0.5,yes,1,1,aval du barrage,,no,yes,no,chalk"),
        ("canal", [20.0, 20.0, 27.0, 30.0], "4,G6,15,0.1,yes,0,0,seuil mobile,0.5,no,no,yes,granite"),
        ("wild", [35.0, 35.0, 49.0, 49.0], "3,,,,,,,,,no,no,no,"),
    ];
    let mut table = "site_id,x,y,watershed_shp,priority,station_id,record_years,\
                     station_to_outlet_distance_km,station_inside_or_at_outlet,influence_generale_site,\
                     influence_locale_station,commentaire_station,piezometer_distance_km,major_dam_upstream,\
                     major_withdrawal_upstream,major_regulated_reach,geology_class\n"
        .to_owned();
    for (id, bounds, evidence) in sites {
        space.write(&format!("basins/{id}.geojson"), collection([(json!({}), rectangle(bounds))]));
        let x = WEST + 1000.0 * bounds[0] + 100.0;
        let y = SOUTH + 1000.0 * bounds[1] + 100.0;
        table += &format!("{id},{x},{y},basins/{id}.geojson,{evidence}\n");
    }
    space.write("table.csv", table);
    let outlet = |gauge: &CsvRow| {
        ["station_id", "name", "x_l93", "y_l93", "area_km2"].map(|column| gauge[column].as_str()).join(",")
            + "\n"
    };
    space.write(
        "outlets.csv",
        "site_id,name,x,y,area_km2\n".to_owned() + &gauges().iter().map(outlet).collect::<String>(),
    );
    space.write("degrees.csv", "site_id,lon,lat,area_km2\nluc,5.4445,44.6187,194\n");
}
