//! The commands, flags, keys, files, JSON fields and columns of release v1 are all still offered.
//!
//! `v1.txt` lists them, one a line. To list those of a new release, copy the file that this test writes to
//! `target/tmp/interface.txt`.

use std::collections::BTreeSet;
use std::path::Path;

use gdal::vector::LayerAccess;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;

use crate::support::Space;
use crate::support::release::{CAMPAIGNS, v1};
use crate::support::space::files_below;

/// JSON objects whose keys come from the campaign, and are not fields of the format.
const MAPS: [&str; 5] = ["rejections", "warnings", "settings", "criteria_summary_json", "versions"];

#[derive(Default)]
struct Interface(BTreeSet<String>);

impl Interface {
    fn add_command(&mut self, space: &Space, command: &str) {
        self.0.insert(format!("command {command}"));
        let help = space.shell(&format!("{command} -h")).ok().stdout;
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
        for value in schema["enum"].as_array().into_iter().flatten().filter_map(Value::as_str) {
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
    let space = v1();
    space.remove("out");
    let mut interface = Interface::default();
    interface.add_command(&space, "sitesel");
    interface.add_keys("", &space.sitesel("schema").json());

    for campaign in CAMPAIGNS.into_iter().chain(["planned"]) {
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
    interface.add_folder(&space, "out/sweep");
    interface
}

#[test]
fn nothing_that_was_released_is_gone() {
    let interface = today();
    let listing: String = interface.0.iter().map(|line| format!("{line}\n")).collect();
    std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join("interface.txt"), listing).unwrap();

    let released = include_str!("v1.txt");
    assert!(released.lines().count() > 1000);
    let gone: Vec<&str> = released.lines().filter(|line| !interface.offers(line)).collect();
    assert!(gone.is_empty(), "these were released, and are gone or out of order:\n{}", gone.join("\n"));
}

#[test]
fn the_other_spellings_of_keys_and_values_are_still_read() {
    let space = v1();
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
    ];
    space.attempt("check", "light", &spellings).ok();
    for mode in ["dry_run", "dem_network_sampling", "dem_area_target"] {
        space.attempt("check", "light", &[format!("input.mode={mode}")]).ok();
    }
}
