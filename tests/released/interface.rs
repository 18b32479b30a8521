//! The commands, flags, keys, files, routes, JSON fields and columns of each release are all still offered.
//!
//! The `.txt` file of a release lists them, one a line. To list those of a new release, copy the file that this
//! test writes to `target/tmp/interface.txt`.

use std::collections::BTreeSet;
use std::path::Path;

use gdal::vector::LayerAccess;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::{Value, json};
use sitesel_system::process::MAY_HAVE_SLURM;

use crate::support::live_page::LivePage;
use crate::support::release::{LATEST, RELEASES, V1};
use crate::support::space::PROJECT;
use crate::support::space::files_below;
use crate::support::{Space, number};

/// JSON objects whose keys come from the campaign, and are not fields of the format.
const MAPS: [&str; 6] =
    ["digests", "rejections", "warnings", "settings", "criteria_summary_json", "versions"];

#[derive(Default)]
struct Interface(BTreeSet<String>);

impl Interface {
    fn add_command(&mut self, space: &Space, command: &str) {
        self.0.insert(format!("command {command}"));
        let help = space.sitesel(&format!("{} -h", command.trim_start_matches("sitesel"))).ok().stdout;
        let mut section = "";
        for line in help.lines() {
            if !line.starts_with(' ') {
                section = line;
            }
            let is_entry = line.starts_with("  ") && !line.starts_with("       ");
            let mut words = line.split([' ', ',']).filter(|word| !word.is_empty());
            match section {
                "Commands:" if is_entry && !line.starts_with("  help") => {
                    self.add_command(space, &format!("{command} {}", words.next().unwrap()));
                }
                "Options:" if is_entry => {
                    let flags = words.take_while(|word| word.starts_with('-'));
                    self.0.extend(flags.map(|flag| format!("flag {command} {flag}")));
                }
                _ => {}
            }
        }
    }

    fn add_keys(&mut self, key: &str, schema: &Value) {
        let schema = schema["anyOf"].get(0).unwrap_or(schema);
        let schema = schema.get("items").unwrap_or(schema);
        for (name, member) in schema["properties"].as_object().into_iter().flatten() {
            self.0.insert(format!("key {key}{name}"));
            self.add_keys(&format!("{key}{name}."), member);
        }
        // A key that now takes any text gives its released values as examples.
        let values = schema["enum"].as_array().or(schema["examples"].as_array());
        for value in values.into_iter().flatten().filter_map(Value::as_str) {
            self.0.insert(format!("value {} = {value}", key.trim_end_matches('.')));
        }
    }

    fn add_fields(&mut self, path: &str, value: &Value) {
        match value {
            Value::Array(items) => items.iter().for_each(|item| self.add_fields(path, item)),
            Value::Object(members) => {
                for (name, member) in members {
                    self.0.insert(format!("field {path}.{name}"));
                    // The manifest repeats every key, and those are listed on their own.
                    if !MAPS.contains(&name.as_str()) && name != "configuration" {
                        self.add_fields(&format!("{path}.{name}"), member);
                    }
                }
            }
            _ => {}
        }
    }

    fn add_columns(&mut self, table: &str, names: impl Iterator<Item = String>) {
        // GeoParquet keeps its geometry last, after any new column.
        let names: Vec<String> = names.filter(|name| name != "geometry" && name != "bbox").collect();
        self.0.insert(format!("columns {table} {},", names.join(",")));
    }

    fn add_file(&mut self, name: &str, path: &Path) {
        self.0.insert(format!("file {name}"));
        let text = || std::fs::read_to_string(path).unwrap();
        let parse = |text: &str| serde_json::from_str::<Value>(text).unwrap();
        match name.rsplit('.').next().unwrap() {
            "csv" => self.add_columns(name, text().lines().next().unwrap().split(',').map(String::from)),
            "json" => self.add_fields(&format!("{name} "), &parse(&text())),
            "jsonl" => text().lines().for_each(|line| self.add_fields(&format!("{name} "), &parse(line))),
            "geojson" => {
                let mut collection = parse(&text());
                let features = collection["features"].take();
                self.add_fields(&format!("{name} "), &collection);
                if let Some(properties) = features[0]["properties"].as_object() {
                    self.add_columns(name, properties.keys().cloned());
                }
            }
            "parquet" => {
                let reader = ParquetRecordBatchReaderBuilder::try_new(std::fs::File::open(path).unwrap());
                let schema = reader.unwrap().schema().clone();
                self.add_columns(name, schema.fields().iter().map(|field| field.name().clone()));
            }
            "gpkg" => {
                for layer in gdal::Dataset::open(path).unwrap().layers() {
                    let fields = layer.defn().fields().map(|field| field.name());
                    self.add_columns(&format!("{name}:{}", layer.name()), fields);
                }
            }
            _ => {}
        }
    }

    fn add_folder(&mut self, space: &Space, folder: &str) {
        for (name, path) in files_below(&space.path(folder)) {
            // These folders are named after sites and campaigns.
            if !name.starts_with("catchments/") && !name.starts_with("table__") {
                self.add_file(&name, &path);
            }
        }
    }

    fn add_answer(&mut self, space: &Space, label: &str, line: &str) {
        let printed = space.sitesel(&format!("{line} --json --offline")).stdout;
        self.add_fields(&format!("`{label}` "), &serde_json::from_str(&printed).unwrap());
    }

    fn add_routes(&mut self, space: &Space) {
        let page = LivePage::start(space, "saved.toml");
        assert!(page.get("/").contains("<html"));
        let changes = [
            json!({"set": {"key": "criteria.area.hard_max_area_km2", "value": 8}}),
            json!({"add_rule": {"name": "long", "require": "longest_flow_path_km > 1"}}),
            json!({"decide": {"action": "exclude", "site_id": "network_00005", "note": "flooded"}}),
            json!({"withdraw": page.finished_status()["decisions"][0]}),
        ];
        for change in changes {
            page.command(json!({"change": change}));
        }
        page.command(json!("undo"));

        self.add_fields("GET /status ", &page.finished_status());
        for route in ["/ground", "/result"] {
            self.add_fields(&format!("GET {route} "), &serde_json::from_str(&page.get(route)).unwrap());
        }
        let result: Value = serde_json::from_str(&page.get("/result")).unwrap();
        for column in result["columns"].as_array().unwrap() {
            self.0.insert(format!("page column {}", column["name"].as_str().unwrap()));
        }

        let probe = json!({"point": result["scene"]["marks"][0]["at"], "reach": 1000});
        self.add_fields("command probe ", &page.command(json!({"probe": probe})));
        let preview = page.command(json!("preview"));
        self.add_fields("command preview ", &preview);
        self.add_fields("command save ", &page.command(json!({"save": {"seal": preview["answer"]["seal"]}})));
        page.command(json!("discard"));
    }

    /// New columns may follow those that were released.
    fn offers(&self, released: &str) -> bool {
        if released.starts_with("columns ") {
            self.0.iter().any(|line| line.starts_with(released))
        } else {
            self.0.contains(released)
        }
    }
}

fn today() -> Interface {
    let space = LATEST.unpack();
    space.remove("out");
    let mut interface = Interface::default();
    interface.add_command(&space, "sitesel");
    interface.add_keys("", &space.sitesel("schema").json());

    for campaign in LATEST.campaigns.iter().copied().chain(["planned"]) {
        interface.add_answer(&space, "run", &format!("run {campaign}.toml"));
        interface.add_folder(&space, &format!("out/{campaign}"));
    }
    let commands = [
        ("plan", "plan light.toml"),
        ("plan of a sweep", "plan sweep.toml"),
        ("sweep", "sweep sweep.toml"),
        ("sweep --dry-run on Slurm", "sweep sweep.toml --executor slurm --dry-run"),
        ("run", "run light.toml --set dem_area_light.n_basins=1"),
        ("run", "run light.toml"),
        ("explain", "explain table.toml inner"),
        ("explain", "explain measured.toml network_00004"),
        ("delineate", "delineate 5.2813 44.5905 --dem dem.asc --set dem.crs=EPSG:2154"),
        ("report", "report out/table"),
        ("check", "check light.toml"),
        ("check of a sweep", "check sweep.toml"),
        ("init", "init"),
        ("init", "init new.toml"),
        ("cache info", "cache info"),
        ("cache verify", "cache verify"),
        ("cache gc", "cache gc --dry-run"),
        ("a failure", "run absent.toml"),
    ];
    for (label, line) in commands {
        interface.add_answer(&space, label, line);
    }
    interface.add_file("basin.geojson", &space.path("basin.geojson"));
    interface.add_folder(&space, "out/sweep");

    // The Python package reads this file.
    space.sitesel("run measured.toml --sites sites.gpkg").ok();
    interface.add_file("sites.gpkg", &space.path("sites.gpkg"));

    interface.add_routes(&space);
    interface
}

#[test]
fn nothing_that_was_released_is_gone() {
    let interface = today();
    let listing: String = interface.0.iter().map(|line| format!("{line}\n")).collect();
    std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join("interface.txt"), listing).unwrap();

    for release in RELEASES {
        let released =
            std::fs::read_to_string(format!("{PROJECT}/tests/released/{}.txt", release.name)).unwrap();
        assert!(released.lines().count() > 1000);
        let for_this_system = released.lines().filter(|line| MAY_HAVE_SLURM || !line.contains("on Slurm"));
        let gone: Vec<&str> = for_this_system.filter(|line| !interface.offers(line)).collect();
        assert!(
            gone.is_empty(),
            "{} had these, which are gone or out of order:\n{}",
            release.name,
            gone.join("\n")
        );
    }
}

/// A rule may read these columns, and an attribute may have any name that was free.
#[test]
fn the_released_names_of_columns_keep_their_use() {
    let space = LATEST.unpack();
    let readable = "site_id site_label x y x_outlet y_outlet x_outlet_snapped y_outlet_snapped \
        outlet_snap_distance_m area_km2 reported_area_km2 area_error_fraction fraction_in_territory centroid_lon \
        centroid_lat truncated downstream_site_id strahler_order elevation_min_m elevation_mean_m elevation_max_m \
        mean_slope_deg drainage_density_km_per_km2 longest_flow_path_km relief_m hypsometric_integral \
        elongation_ratio basin_stability record_years";
    let known: Vec<String> = readable.split(' ').map(|column| format!("{column} IS NOT NULL")).collect();
    let rule = format!("criteria.rules=[{{name='known', require='{}'}}]", known.join(" OR "));
    assert_eq!(space.run("light", &[&rule])["selected"], 2);

    for name in ["outlet_lon", "bbox", "campaign_id", "geology_class", "runoff_mm"] {
        let attribute = format!("attributes=[{{name='{name}', path='dem.asc', crs='EPSG:2154'}}]");
        let rule = format!("criteria.rules=[{{name='high', require='{name} > 300'}}]");
        assert_eq!(space.run("light", &[&attribute, &rule])["selected"], 2, "{name}");
        assert!(number(&space.rows("out/light/selected_sites.csv")[0], name) > 300.0, "{name}");
    }
}

#[test]
fn the_other_spellings_of_keys_and_values_are_still_read() {
    let space = V1.unpack();
    let spellings = [
        "dem_area_target.n_basins=2",
        "dem.delineation_buffer_km=1",
        "dem.delineation_dem_extent_source=selection_territory",
        "dem.request_extent=candidate_outlets_bbox",
        "dem.review_map_dem_background=delineation_dem",
        "outlets.dem_snap_max_distance_m=1",
        "outlets.reference_network_snap_max_distance_m=1",
        "outlets.max_network_candidates=1",
        "outlets.max_rejected_network_candidate_audit_records=1",
        "outlets.max_dem_network_cells=1",
        "criteria.ranking_preference=['geology']",
        "criteria.observations.weight=1",
        "records.files=[{pattern='a', unit='M3/S'}, {pattern='b', unit='l s'}, {pattern='c', unit='CFS'}]",
        "records.unit=ml/d",
    ];
    space.attempt("check", "light", &spellings).ok();
    for mode in ["dry_run", "dem_network_sampling", "dem_area_target"] {
        space.attempt("check", "light", &[format!("input.mode={mode}")]).ok();
    }
}
