//! Each published protocol, on made-up gauges. A gauge is named after the one criterion that must reject it.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use jiff::civil::{Date, date};
use serde_json::{Value, json};

use crate::support::Space;
use crate::support::land::{SOUTH, WEST, collection, rectangle};
use crate::support::space::PROJECT;

/// Gauges stand in a row, this far apart.
const STEP_KM: f64 = 70.0;

#[derive(Clone)]
struct Gauge {
    id: String,
    side_km: f64,
    /// How far its basin is moved north, and how many places west.
    north_km: f64,
    places_back: usize,
    reported_ratio: f64,
    years: RangeInclusive<i16>,
    is_missing: fn(Date) -> bool,
    step_from: i16,
    storage_million_m3: Option<f64>,
    urban_fraction: f64,
    rain_mm: f64,
}

fn gauge(id: &str) -> Gauge {
    Gauge {
        id: id.to_owned(),
        side_km: 10.0,
        north_km: 0.0,
        places_back: 0,
        reported_ratio: 1.0,
        years: 1975..=2019,
        is_missing: |_| false,
        step_from: i16::MAX,
        storage_million_m3: None,
        urban_fraction: 0.01,
        rain_mm: 1000.0,
    }
}

impl Gauge {
    fn bounds(&self, place: usize) -> [f64; 4] {
        let west = STEP_KM * (place - self.places_back) as f64 - 400.0;
        [
            west,
            self.north_km,
            west + self.side_km.min(60.0),
            self.north_km + self.side_km.powi(2) / self.side_km.min(60.0),
        ]
    }

    /// About 1.7 m³/s, with a season, and with wet and dry years that all gauges share.
    fn series(&self) -> String {
        let first = date(*self.years.start(), 1, 1);
        let days = first.series(jiff::Span::new().days(1)).take_while(|day| self.years.contains(&day.year()));
        let row = |day: Date| {
            let step = if day.year() >= self.step_from { 0.5 } else { 0.0 };
            let flow =
                1.0 + f64::from(day.day_of_year()) / 400.0 + f64::from(day.year() * 7 % 11) / 20.0 + step;
            format!("{day},{flow:.3}\n")
        };
        "date,flow_m3s\n".to_owned()
            + &days.filter(|&day| !(self.is_missing)(day)).map(row).collect::<String>()
    }
}

const LAYERS: &str = "attributes = [
    { name = 'works', path = 'works.geojson', statistic = 'count' },
    { name = 'storage_million_m3', path = 'works.geojson', statistic = 'sum', field = 'storage' },
    { name = 'urban_fraction', path = 'land.geojson', field = 'urban' },
    { name = 'impervious_fraction', path = 'land.geojson', field = 'urban' },
    { name = 'rain_mm', path = 'land.geojson', field = 'rain' },
    { name = 'lake_attenuation', path = 'land.geojson', field = 'lakes' },
    { name = 'flood_plain_fraction', path = 'land.geojson', field = 'urban' },
]";

fn write_data(space: &Space, gauges: &[Gauge]) {
    let point = |[west, south, ..]: [f64; 4]| [WEST + 1000.0 * west + 500.0, SOUTH + 1000.0 * south + 500.0];
    let mut basins = Vec::new();
    let mut land = Vec::new();
    let work = |storage: f64, at: [f64; 2]| {
        (json!({"storage": storage}), json!({"type": "Point", "coordinates": at}))
    };
    let mut works = vec![work(1.0, [WEST, SOUTH - 50_000.0])];
    for (place, gauge) in gauges.iter().enumerate() {
        let bounds = gauge.bounds(place);
        let [x, y] = point(bounds);
        let reported_km2 = gauge.side_km.powi(2) * gauge.reported_ratio;
        basins.push((
            json!({"site_id": gauge.id, "x": x, "y": y, "reported_area_km2": reported_km2}),
            rectangle(bounds),
        ));
        let cover = json!({"urban": gauge.urban_fraction, "rain": gauge.rain_mm, "lakes": 1.0});
        land.extend((gauge.places_back == 0).then(|| (cover, rectangle(bounds))));
        works.extend(gauge.storage_million_m3.map(|storage| work(storage, [x, y])));
        space.write(&format!("flows/{}.csv", gauge.id), gauge.series());
    }
    let (target, basins): (Vec<(Value, Value)>, Vec<_>) =
        basins.into_iter().partition(|(row, _)| row["site_id"] == "target");
    space.write("target.geojson", collection(target));
    space.write("basins.geojson", collection(basins));
    space.write("land.geojson", collection(land));
    space.write("works.geojson", collection(works));
}

/// The gauges whose ids start with `pass` must be selected, and each of the others rejected for its name alone.
fn check(protocol: &str, gauges: &[Gauge], sets: &[&str]) {
    let space = Space::empty();
    write_data(&space, gauges);
    space.copy_in("examples/protocols", "protocols/");
    let bbox = [WEST - 600_000.0, SOUTH - 100_000.0, WEST + 600_000.0, SOUTH + 400_000.0];
    space.write(
        "mine.toml",
        format!(
            "base_config = 'protocols/{protocol}.toml'\n[site_selection]\nselection_id = 'mine'\noutput_root = 'out'\n\
             territory.bbox = {bbox:?}\nrecords.path = 'flows'\n{LAYERS}\n\
             input = {{ mode = 'delineated_catchments', catchments_csv = 'basins.geojson' }}"
        ),
    );
    space.run("mine", sets);
    let passing = gauges.iter().map(|gauge| gauge.id.clone()).filter(|id| id.starts_with("pass"));
    assert_eq!(BTreeSet::from_iter(space.selected()), passing.collect());

    let mut causes = BTreeSet::new();
    for site in space.rows("out/rejected_sites.csv") {
        let flags = site["blocking_flags"].replace(';', "_and_");
        assert_eq!(flags, site["site_id"].trim_end_matches(['_', '1', '2']), "{site:?}");
        causes.extend(site["blocking_flags"].split(';').map(str::to_owned));
    }
    let criteria = &space.json("out/site_selection_manifest.json")["criteria"];
    for rule in criteria["rules"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|rule| rule["require"].is_string() && rule["mode"].is_null())
    {
        assert!(causes.contains(rule["name"].as_str().unwrap()), "no gauge fails {rule}");
    }
    assert_eq!(causes.contains("area"), criteria["area"]["mode"] == "hard_reject");
}

fn dammed() -> Gauge {
    Gauge { storage_million_m3: Some(5.0), ..gauge("undisturbed") }
}

#[test]
fn camels_de() {
    let gauges = [
        Gauge { years: 2001..=2010, reported_ratio: 1.15, ..gauge("pass") },
        Gauge { years: 2002..=2010, ..gauge("ten_years") },
        Gauge { side_km: 2.0, ..gauge("area_1") },
        Gauge { side_km: 125.0, ..gauge("area_2") },
        Gauge { north_km: 395.0, ..gauge("inside_the_country") },
        Gauge { reported_ratio: 0.8, ..gauge("area_agrees") },
    ];
    check("camels_de", &gauges, &[]);
}

#[test]
fn french_low_flows() {
    let gauges = [
        Gauge { years: 1980..=2019, ..gauge("pass") },
        Gauge { years: 1981..=2019, ..gauge("forty_years") },
        dammed(),
    ];
    check("french_low_flows", &gauges, &[]);
}

#[test]
fn robin_level_1() {
    let gauges = [
        Gauge {
            is_missing: |day| (1990..=1992).contains(&day.year()),
            urban_fraction: 0.09,
            ..gauge("pass")
        },
        Gauge { urban_fraction: 0.11, ..gauge("rural") },
        dammed(),
        Gauge { years: 1981..=2019, ..gauge("forty_years") },
        Gauge { is_missing: |day| (1990..=1993).contains(&day.year()), ..gauge("no_long_gap") },
        Gauge { step_from: 1998, ..gauge("homogeneity") },
    ];
    check("robin_level_1", &gauges, &[]);

    // The river gives about 54 million m³ a year.
    let stored = |id: &str, million_m3| Gauge { storage_million_m3: Some(million_m3), ..gauge(id) };
    let mut gauges = gauges.to_vec();
    gauges.splice(2..3, [stored("pass_dammed", 4.0), stored("undisturbed", 7.0)]);
    let degree =
        "columns=[{name='regulation_fraction', value='storage_million_m3 / (31.5576 * q_mean_m3s)'}]";
    check("robin_level_1", &gauges, &[degree]);
}

#[test]
fn hcdn_2009() {
    let gauges = [
        Gauge { years: 1989..=2009, ..gauge("pass") },
        dammed(),
        Gauge { urban_fraction: 0.06, ..gauge("pervious") },
        Gauge {
            is_missing: |day| day.year() % 15 == 0 && day.day_of_year() == 9,
            ..gauge("twenty_years_in_a_row")
        },
        Gauge { years: 1995..=2019, ..gauge("twenty_years_in_a_row_2") },
        Gauge { years: 1975..=2007, ..gauge("twenty_years_in_a_row_and_active_in_2009") },
    ];
    check("hcdn_2009", &gauges, &[]);
}

#[test]
fn australian_reference() {
    let gauges = [
        Gauge { years: 1990..=2019, is_missing: |day| day.year() == 2000, ..gauge("pass") },
        dammed(),
        Gauge { years: 1991..=2019, ..gauge("thirty_years") },
        Gauge { is_missing: |day| day.day() == 5 || day.day() == 6, ..gauge("few_gaps") },
    ];
    check("australian_reference", &gauges, &[]);
}

#[test]
fn intermittent_rivers() {
    let gauges = [
        Gauge {
            years: 2001..=2010,
            is_missing: |day| (101..=120).contains(&day.day_of_year()),
            ..gauge("pass_1")
        },
        Gauge { storage_million_m3: Some(20.0), ..gauge("pass_2") },
        Gauge { storage_million_m3: Some(30.0), ..gauge("little_regulated") },
        Gauge { is_missing: |day| (100..=120).contains(&day.day_of_year()), ..gauge("ten_years") },
    ];
    check("intermittent_rivers", &gauges, &[]);
}

#[test]
fn flow_regime_changes() {
    let large = |id: &str| Gauge { side_km: 50.0, ..gauge(id) };
    let gauges = [
        large("pass"),
        Gauge { side_km: 49.0, places_back: 1, years: 1980..=2019, ..gauge("basin_overlap") },
        Gauge { side_km: 40.0, places_back: 2, ..gauge("pass_nested") },
        Gauge { side_km: 30.0, ..gauge("area") },
        Gauge { years: 1982..=2019, ..large("thirty_years") },
        Gauge { is_missing: |day| (1980..=2005).contains(&day.year()), ..large("mostly_complete") },
    ];
    check("flow_regime_changes", &gauges, &[]);
}

#[test]
fn feh_pooling() {
    // Each has 101 complete water years, so the fifth reaches 500.
    let donor = |id: &str, rain_mm: f64| Gauge { years: 1918..=2019, rain_mm, ..gauge(id) };
    let mut gauges =
        Vec::from_iter((1..=5).map(|rank| donor(&format!("pass_{rank}"), 1000.0 + 20.0 * f64::from(rank))));
    gauges.extend([
        donor("target_count", 2000.0),
        Gauge { urban_fraction: 0.04, ..gauge("rural") },
        Gauge { years: 2012..=2019, ..gauge("over_seven_years") },
        gauge("target"),
    ]);
    check("feh_pooling", &gauges, &["input.existing_path=target.geojson"]);
}

/// Three families of alike basins. The existing gauge is in one, so the two new ones go to the middles of the others.
#[test]
fn network_gaps() {
    let space = Space::empty();
    space.copy_in("examples/protocols", "protocols/");
    let header = "site_id,x,y,area_km2,elevation_mean_m,mean_slope_deg\n";
    let mut table = header.to_owned();
    for (family, area_km2, elevation_m, slope_deg) in
        [("plain", 500, 100, 1), ("hill", 80, 600, 8), ("peak", 12, 2200, 28)]
    {
        for (member, shift) in [("low", -1), ("middle", 0), ("high", 1)] {
            table += &format!(
                "{family}_{member},870000,6400000,{},{},{slope_deg}\n",
                area_km2 + shift,
                elevation_m + 30 * shift
            );
        }
    }
    space.write("reaches.csv", table);
    space.write("gauges.csv", format!("{header}gauge,880000,6400000,500,100,1\n"));
    space.write(
        "mine.toml",
        "base_config = 'protocols/network_gaps.toml'\n[site_selection]\nselection_id = 'mine'\noutput_root = 'out'\n\
         territory.bbox = [865000, 6375000, 915000, 6425000]\nspatial_selection.max_selected_sites = 2\n\
         input = { mode = 'delineated_catchments', catchments_csv = 'reaches.csv', existing_path = 'gauges.csv' }",
    );
    space.run("mine", &[]);
    assert_eq!(space.selected(), ["hill_middle", "peak_middle"]);

    let land = Space::new();
    land.write("gauges.csv", land.read("stations/hydrometry_custom_LOC.csv").replacen("x,y", "lon,lat", 1));
    land.sitesel("init gaps.toml --protocol network_gaps --dem dem.tif").ok();
    let run = land.run("gaps", &[]);
    assert!(run["selected"] == 5 && run["rejections"]["truncation"].as_u64() > Some(0), "{run}");
}

#[test]
fn init_writes_a_valid_campaign_for_each_protocol() {
    let space = Space::empty();
    let files: Vec<_> = std::fs::read_dir(format!("{PROJECT}/examples/protocols")).unwrap().collect();
    assert_eq!(files.len(), 9);
    for file in files {
        let name = file.unwrap().path().file_stem().unwrap().to_str().unwrap().to_owned();
        space.sitesel(&format!("init {name}.toml --protocol {name}")).ok();
        space.sitesel(&format!("check {name}.toml")).ok();
        let text = space.read(&format!("{name}.toml"));
        assert!(text.contains("Where this differs") && text.contains("[site_selection.protocol]"), "{name}");
    }
}
