//! A stage whose result changes must raise its `VERSION`, or every user's cache would serve the old result.
//!
//! `golden/digests.txt` holds, for each stage of a few small campaigns, its version and the digests of its
//! recipe and of its result. `make golden` records them again. It refuses a new result for the same recipe
//! and version.

mod canonical;

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};
use sitesel_cache::{Cache, Digest, Recipe, read_sealed, write_sealed};

use crate::support::Space;
use crate::support::datasets::zip_of_folder;
use crate::support::land::{self, ascii_grid};
use crate::support::release::V1;
use crate::support::server::Server;
use crate::support::space::{PROJECT, files_below};

const DESIGNS: [&str; 3] = ["optimal", "spread", "representative"];

#[derive(Clone, Debug, PartialEq)]
struct Golden {
    version: String,
    /// The digest of the stage's settings and of its inputs' results.
    recipe: String,
    result: String,
}

/// By campaign and node.
type Digests = BTreeMap<String, Golden>;

#[derive(Deserialize)]
struct LastRun {
    recipes: BTreeMap<String, Recipe>,
}

fn digest_of_files(space: &Space, files: impl Iterator<Item = (String, Vec<u8>)>) -> String {
    let texts: Vec<(String, String)> =
        files.map(|(name, bytes)| (name, canonical::text(&bytes, &space.root()))).collect();
    Digest::of_json(&texts).short()
}

fn digests_of(space: &Space, campaign: &str) -> Digests {
    let run =
        space.sitesel(&format!("run {campaign}.toml --offline --json --set output.write_report_html=true"));
    let stages = run.json()["stages"].take();
    let folder = space.path(&format!("out/{campaign}"));
    let manifest = folder.join("site_selection_manifest.json");
    let cache = Cache::inspect(&space.path("cache"));
    let last_run: LastRun = cache.campaign_state(manifest.to_str().unwrap().as_bytes()).unwrap();

    let mut digests = Digests::new();
    for stage in stages.as_array().unwrap() {
        let name = stage["name"].as_str().unwrap();
        let recipe = &last_run.recipes[name];
        let result = if name == "outputs" {
            // The picture's anti-aliasing depends on the processor.
            let files = files_below(&folder).into_iter().filter(|(name, _)| !name.ends_with(".png"));
            digest_of_files(space, files.map(|(name, path)| (name, std::fs::read(path).unwrap())))
        } else {
            let parts = cache.lookup(recipe).unwrap().0.into_iter();
            digest_of_files(space, parts.map(|(name, object)| (name, cache.get(object).unwrap().to_vec())))
        };
        let inputs: Vec<&String> =
            recipe.inputs.keys().map(|input| &digests[&format!("{campaign} {input}")].result).collect();
        let mut written = json!(recipe);
        written["fields"].as_object_mut().unwrap().retain(|label, _| !label.starts_with("libraries."));
        let settings = written["fields"].to_string().replace(&space.root(), "");
        let golden = Golden {
            version: written["version"].to_string(),
            recipe: Digest::of_json(&(settings, inputs)).short(),
            result,
        };
        digests.insert(format!("{campaign} {name}"), golden);
    }
    digests
}

fn parse(text: &str) -> Digests {
    let entry = |line: &str| {
        let words: Vec<String> = line.split(' ').map(String::from).collect();
        let [campaign, node, version, recipe, result] = words.try_into().unwrap();
        (format!("{campaign} {node}"), Golden { version, recipe, result })
    };
    text.lines().map(entry).collect()
}

/// Writes the campaign `fetched`, and downloads its series, as on a fixed day.
fn fetch_series(space: &mut Space) {
    let server = Server::start(|request| {
        let row = |day: usize| {
            let date = format!("2015-03-{day:02}");
            json!({"code_station": request.query["code_entite"], "date_obs_elab": date, "resultat_obs_elab": 40 * day})
        };
        (200, json!({"count": 28, "data": Vec::from_iter((1..=28).map(row))}).to_string().into())
    });
    space.env.insert("SITESEL_HUBEAU_URL", server.base.clone());
    space.write(
        "fetched.toml",
        "base_config = 'french.toml'\n[site_selection]\noutput_root = 'out/fetched'\n\
         outlets.snap_strategy = 'dem_accumulation'\noutput.write_series = true",
    );
    space.run("fetched", &[]);
    for path in files_below(&space.path("cache/v1/downloads")).into_values() {
        let entry =
            read_sealed::<Value>(&path).filter(|entry| entry["name"].to_string().contains("series of"));
        if let Some(mut entry) = entry {
            entry["fetched"] = json!("2026-01-01");
            write_sealed(&path, &entry).unwrap();
        }
    }
}

/// Writes the campaigns `remote` and `archived`, and fetches their files, as on a fixed day. The example tile stands for both rasters, under
/// the address of a dataset, which does not change from run to run as a port does.
fn fetch_rasters(space: &mut Space) {
    let server = Server::start(|_| (200, std::fs::read(land::tile_path()).unwrap()));
    space.env.insert("SITESEL_DATASETS_URL", server.base.clone());
    let address = &space.sitesel("datasets --json").json()["datasets"]["chelsa_precipitation"]["path"];
    space.write("remote.csv", "site_id,lon,lat\nbrook,5.1985,44.705\n");
    space.write(
        "remote.toml",
        format!(
            "[site_selection]\nselection_id = 'remote'\noutput_root = 'out/remote'\n\
             territory.bbox = [5.19, 44.7, 5.21, 44.71]\ndem = {{ path = {address}, grow_until_whole = true }}\n\
             input = {{ mode = 'delineated_catchments', catchments_csv = 'remote.csv', delineate_from_outlets = true }}\n\
             attributes = [{{ name = 'rain', dataset = 'chelsa_precipitation', scale = 1 }}]"
        ),
    );
    space.run("remote", &[]);

    space.write("archive/brook.csv", "date,discharge_m3s\n2001-01-01,1\n2001-01-02,2\n");
    let zip = zip_of_folder(space, "archive", "flows");
    let bucket = Server::start(move |_| (200, zip.clone()));
    space.env.insert("AWS_ENDPOINT_URL", bucket.base.clone());
    space.write(
        "archived.toml",
        "base_config = 'remote.toml'\n[site_selection]\noutput_root = 'out/archived'\nrecords.path = 's3://bucket/flows.zip'",
    );
    space.run("archived", &[]);
    for path in files_below(&space.path("cache/v1/downloads/ranges")).into_values() {
        let mut record: Value = read_sealed(&path).unwrap();
        record["Parts"]["fetched"] = json!("2026-01-01");
        write_sealed(&path, &record).unwrap();
    }
}

#[test]
#[cfg_attr(windows, ignore = "the last digits of a coordinate differ from those of Linux")]
fn a_changed_result_comes_with_a_new_version() {
    let mut space = V1.unpack();
    fetch_series(&mut space);
    fetch_rasters(&mut space);
    for folder in ["out", "cache/v1/objects", "cache/v1/stages", "cache/v1/index", "cache/v1/campaigns"] {
        space.remove(folder);
    }
    space.write(
        "drawn.toml",
        "base_config = 'world.toml'\n[site_selection]\noutput_root = 'out/drawn'\noutput.geojson_crs = \
         'EPSG:4326'\ninput = { mode = 'delineated_catchments', catchments_csv = 'table.csv' }",
    );
    space.write(
        "standard.toml",
        "base_config = 'light.toml'\n[site_selection]\noutput_root = 'out/standard'\noutput.geojson_crs = 'EPSG:4326'",
    );
    space.write(
        "burnt.toml",
        "base_config = 'gauged.toml'\n[site_selection]\noutput_root = 'out/burnt'\nhydrology = { method = \
         'burn_rivers', rivers_path = 'rivers.geojson' }\ncriteria.stability = { mode = 'score', realizations = 2 }",
    );
    space.write(
        "d8.asc",
        ascii_grid([12, 12], [880_000.0, 6_390_000.0, 500.0], |_, col| [2.0, 4.0, 8.0][col % 3]),
    );
    space.write(
        "ready.toml",
        "base_config = 'light.toml'\n[site_selection]\noutput_root = 'out/ready'\nhydrology = { method = \
         'flow_directions', flow_direction_path = 'd8.asc', flow_direction_encoding = 'esri', \
         flow_direction_crs = 'EPSG:2154' }",
    );
    space.write(
        "measured.toml",
        "base_config = 'gauged.toml'\n[site_selection]\noutput_root = 'out/measured'\nattributes = [\n\
         { name = 'height', path = 'dem.asc', crs = 'EPSG:2154', statistic = 'std' },\n\
         { name = 'rock', path = 'rocks.geojson', statistic = 'classes', field = 'rock' },\n\
         { name = 'river_km', path = 'rivers.geojson', statistic = 'length_km' }]\n\
         criteria.geology = { mode = 'score', layers = [{ name = 'rocks', path = 'rocks.geojson', class_field = 'rock' }] }\n\
         columns = [{ name = 'bedrock', value = 'coalesce(geology_class, rock)' }]\ncriteria.rules = [\n\
         { name = 'rough', require = 'height > 1 AND id IS NOT NULL' }, { name = 'wet', prefer = 'river_km' }]",
    );
    space.write(
        "squares.geojson",
        land::collection([("a", 2.0), ("b", 5.0)].map(|(id, side_km)| {
            (json!({"id": id}), land::rectangle([20.0, 20.0, 20.0 + side_km, 20.0 + side_km]))
        })),
    );
    space.write("owners.csv", "id,owner\na,town\nb,state\n");
    space.write(
        "joined.toml",
        "[site_selection]\nselection_id = 'joined'\noutput_root = 'out/joined'\nprotocol.title = 'our draft'\n\
         input = { mode = 'delineated_catchments', catchments_csv = 'squares.geojson', join = ['owners.csv'] }\n\
         output = { style = 'plain', keep_columns = 'all', write_methods = true }",
    );
    space.copy_in("examples/data", "data/");
    space.write(
        "forced.toml",
        "[site_selection]\nselection_id = 'forced'\noutput_root = 'out/forced'\ndem.path = 'data/N44E005.tif'\n\
         input.mode = 'hydrometry'\nrecords.path = 'data/made_up_flows.csv.gz'\n\
         output = { write_dataset = true, write_methods = true }\nfolds.count = 2\n\
         donors = { estimate = ['runoff_mm'], over = ['p_mean'] }\nforcing = [\n\
         { quantity = 'precipitation', path = 'data/made_up_weather.nc', variable = 'rain' },\n\
         { quantity = 'temperature', path = 'data/made_up_weather.nc', variable = 'temperature' },\n\
         { quantity = 'pet', formula = 'oudin' }]\n\
         [[hydrometry.sources]]\nsource = 'custom'\npath = 'data/gauges.csv'\nstation_ids = ['V403401001', 'V421401001', 'V422501001']",
    );
    space.write("overrides.csv", "action,site_id,lon,lat\ninclude,,5.2813,44.61\nexclude,network_00002,,\n");
    for design in DESIGNS {
        let keys = format!(
            "base_config = 'generated.toml'\n[site_selection]\noutput_root = 'out/{design}'\n\
             spatial_selection.design = '{design}'\ninput.overrides_csv = 'overrides.csv'\n\
             output = {{ write_geopackage = false, write_geoparquet = false, keep_intermediate_rasters = false }}"
        );
        space.write(&format!("{design}.toml"), keys);
    }
    let campaigns = V1
        .campaigns
        .iter()
        .copied()
        .chain(["drawn", "burnt", "ready", "measured", "fetched", "remote", "archived", "forced", "joined"])
        .chain(["standard"])
        .chain(DESIGNS);
    let today: Digests = campaigns.flat_map(|campaign| digests_of(&space, campaign)).collect();
    let path = Path::new(PROJECT).join("tests/golden/digests.txt");
    let recorded = parse(&std::fs::read_to_string(&path).unwrap());

    let is_stale = |node: &&String| {
        recorded.get(*node).is_some_and(|old| {
            let new = &today[*node];
            old.version == new.version && old.recipe == new.recipe && old.result != new.result
        })
    };
    let stale: Vec<&String> = today.keys().filter(is_stale).collect();
    assert!(stale.is_empty(), "raise the VERSION of {stale:?}: the same recipe gives another result");

    if std::env::var_os("SITESEL_RECORD_GOLDEN").is_some() {
        let line = |(node, new): (&String, &Golden)| {
            format!("{node} {} {} {}\n", new.version, new.recipe, new.result)
        };
        std::fs::write(path, today.iter().map(line).collect::<String>()).unwrap();
    } else {
        let nodes = today.keys().chain(recorded.keys());
        let changed: Vec<&String> = nodes.filter(|node| today.get(*node) != recorded.get(*node)).collect();
        assert!(changed.is_empty(), "a version or a recipe changed; run `make golden`: {changed:?}");
    }
}

#[test]
fn every_stage_has_a_golden_digest() {
    let recorded = include_str!("golden/digests.txt");
    let mut stages = 0;
    for path in files_below(&Path::new(PROJECT).join("stages")).into_values() {
        if path.extension().is_none_or(|extension| extension != "rs") {
            continue;
        }
        let source = std::fs::read_to_string(path).unwrap();
        for name in source.split("const NAME: &str = \"").skip(1).map(|rest| rest.split('"').next().unwrap())
        {
            let is_recorded =
                recorded.contains(&format!(" {name} ")) || recorded.contains(&format!(" {name}:"));
            assert!(is_recorded, "no campaign of the golden test runs {name}");
            stages += 1;
        }
    }
    assert!(stages > 20);
}
