//! Every number in the methods of each example is one that its other outputs give.

use serde_json::Value;
use sitesel_regional::MIN_STEP_PERCENT;

use crate::support::space::{CsvRow, PROJECT, files_below};
use crate::support::{Mirror, Space, number};

/// What the folder of a run says, apart from its methods.
struct Outputs {
    manifest: Value,
    selected: Vec<CsvRow>,
    rejected: Vec<CsvRow>,
    /// The lines of the audit.
    checks: Vec<Value>,
}

impl Outputs {
    /// A key's value as a sentence has it. It is `?` if the key is not set.
    fn key(&self, path: &str) -> String {
        let keys = &self.manifest["sitesel"]["configuration"];
        let pointer = format!("/{}", path.replace('.', "/"));
        match keys["site_selection"].pointer(&pointer).or(keys.pointer(&pointer)) {
            Some(Value::Number(value)) => value.as_f64().unwrap().to_string(),
            Some(Value::String(text)) => text.clone(),
            _ => "?".to_owned(),
        }
    }

    fn sites(&self) -> impl Iterator<Item = &CsvRow> {
        self.selected.iter().chain(&self.rejected)
    }

    /// Every gauge's id has this prefix.
    fn is_added(&self, site: &CsvRow) -> bool {
        self.key("input.mode") == "hydrometry" && !site["site_id"].starts_with("station_")
    }

    fn rejected_by(&self, cause: &str) -> usize {
        self.rejected.iter().filter(|site| site["blocking_flags"].split(';').next() == Some(cause)).count()
    }

    fn removed(&self, cause: &str) -> String {
        let lacks_value = |site: &&CsvRow| {
            let is_its_check =
                |check: &&Value| check["site_id"] == site["site_id"] && check["criterion_id"] == cause;
            site["blocking_flags"].split(';').next() == Some(cause)
                && self.checks.iter().find(is_its_check).is_some_and(|check| check["raw_value"].is_null())
        };
        match (self.rejected_by(cause), self.rejected.iter().filter(lacks_value).count()) {
            (0, _) => "(none removed)".to_owned(),
            (count, 0) => format!("({count} removed)"),
            (count, unknown) if unknown == count => format!("({count} removed, for lack of a value)"),
            (count, unknown) => format!("({count} removed, {unknown} of them for lack of a value)"),
        }
    }

    /// The phrases that may hold a number. In each, `{a.b}` stands for the value of a key.
    fn claims(&self) -> Vec<String> {
        let included = self
            .selected
            .iter()
            .filter(|site| site.get("override").is_some_and(|action| action == "include"));
        let added = self.sites().filter(|site| self.is_added(site)).count();
        let candidates = self.sites().count() - added;
        let warned =
            |flag: &str| self.selected.iter().filter(|site| site["warning_flags"].contains(flag)).count();
        let with_flows =
            self.sites().filter(|site| site.get("record_start").is_some_and(|day| !day.is_empty())).count();
        let mut areas: Vec<f64> = self.selected.iter().map(|site| number(site, "area_km2")).collect();
        areas.sort_by(f64::total_cmp);
        let median = (areas[(areas.len() - 1) / 2] + areas[areas.len() / 2]) / 2.0;
        let target_km2: f64 = self.key("dem_area_light.target_area_km2").parse().unwrap();
        let bounds = &self.manifest["criteria"]["area"];
        let bound = |key: &str| bounds[key].as_f64().unwrap_or_default();
        let share: f64 = self.key("criteria.geology.min_dominant_fraction").parse().unwrap_or_default();

        let mut claims = vec![
            format!("sitesel {}", self.manifest["sitesel"]["version"].as_str().unwrap()),
            "({territory.bbox.0}, {territory.bbox.1}) and ({territory.bbox.2}, {territory.bbox.3})".into(),
            format!("({})", self.manifest["crs"].as_str().unwrap()),
            format!("candidates were {candidates} "),
            format!("To these, {added} site"),
            format!("the criteria, {} site", included.count()),
            format!("candidates, {} was excluded", self.rejected_by("override")),
            format!("{} lay outside", self.rejected_by("rejected_outside_territory")),
            format!("{} had no flow record", self.rejected_by("rejected_no_record")),
            format!("{} could not be delineated", self.rejected_by("rejected_delineation_failed")),
            "streams that drain {dem_area_light.min_area_km2} to {dem_area_light.max_area_km2} km²".into(),
            "streams that drain {outlets.min_area_km2} to {outlets.max_area_km2} km²".into(),
            "at least {outlets.min_distance_between_outlets_km} km apart".into(),
            format!("at least {} km apart", target_km2.sqrt() / 2.0),
            "closest to {dem_area_light.target_area_km2} km²".into(),
            "close to {dem_area_light.target_area_km2} km²".into(),
            "close to {criteria.area.preferred_area_km2} km²".into(),
            "a stream cell within {outlets.snap_dist_m} m".into(),
            "mapped river within {outlets.reference_network_max_distance_m} m".into(),
            "used from {hydrometry.date_start} to {hydrometry.date_end}".into(),
            format!("for {with_flows} candidates"),
            format!("drain {} to {} km² {}", bound("hard_min_area_km2"), bound("hard_max_area_km2"), self.removed("area")),
            format!("wholly within the DEM {}", self.removed("truncation")),
            format!("a factor of 2 of any reported one {}", self.removed("snapping")),
            format!("is major {}", self.removed("influence")),
            format!("at least {} % of the basin {}", 100.0 * share, self.removed("geology")),
            format!("by the gauge's operator {}", self.removed("station_influence")),
            "at least {criteria.observations.flow_station.min_record_years} years of record".into(),
            format!(" {}; ", self.removed("flow_station")),
            format!("of record {}", self.removed("flow_station")),
            format!("at least {{criteria.observations.flow_station.min_record_years}} years of record {}", self.removed("flow_station")),
            // The manual gives these three limits.
            "over 90 days, gives a yearly runoff of at most 5000 mm and, unless the river runs dry, of at least 2 mm".into(),
            format!("a step of {MIN_STEP_PERCENT} % or more against those of up to five well-correlated neighbours, by Pettitt's test at 1 %, or at 5 % with under 30 years {}", self.removed("homogeneity")),
            format!("the gauges upstream {}", self.removed("record_quality")),
            "within {criteria.observations.piezometer_max_distance_km} km of the outlet".into(),
            // The made-up weather covers these water years.
            "from 2005-10-01 to 2020-09-30, with gaps left out".into(),
            "lacks at most {records.max_missing_days} days".into(),
            format!("From the {} sites that remained", self.sites().filter(|site| !site["rank"].is_empty()).count()),
            "up to {spatial_selection.max_selected_sites} sites".into(),
            "up to {dem_area_light.n_basins} sites".into(),
            format!("another's basin {}", self.removed("basin_nesting")),
            format!("within {{spatial_selection.min_outlet_distance_km}} km of another's {}", self.removed("outlet_spacing")),
            format!("full, {} more site", self.rejected_by("target_count")),
            format!("gave {} catchments, of {:.0} to {:.0} km² (median {median:.0} km²)", areas.len(), areas[0], areas[areas.len() - 1]),
            format!("{} sites with the warning \"doubtful", warned("snapping")),
            format!("{} site with the warning \"doubtful", warned("snapping")),
            format!("{} site that did not have a basin that is at least 70 %", warned("confidence")),
            format!("{} sites that did not have a basin that is at least 70 %", warned("confidence")),
            format!("{} sites that did not have a basin", warned("truncation")),
            format!("{} site that did not have a basin", warned("truncation")),
        ];
        for index in 0..4 {
            let rule = format!("criteria.rules.{index}");
            claims.push(format!("`{{{rule}.require}}` {}", self.removed(&self.key(&format!("{rule}.name")))));
            claims.push(format!("(split at {{{rule}.breaks.0}} and {{{rule}.breaks.1}})"));
            claims.push(format!("{{criteria.area.ranges.{index}.min_area_km2}} to {{criteria.area.ranges.{index}.max_area_km2}} km²"));
        }
        claims.iter().map(|claim| self.fill_in(claim)).collect()
    }

    fn fill_in(&self, claim: &str) -> String {
        let parts = claim.split(['{', '}']).enumerate();
        parts.map(|(index, part)| if index % 2 == 1 { self.key(part) } else { part.to_owned() }).collect()
    }
}

/// The size of the routed grid, as GDAL reads it, and that of its cells at its middle.
fn grid_claim(space: &Space, folder: &str) -> String {
    let raster = files_below(&space.path(&format!("{folder}/flow_products"))).into_values().next().unwrap();
    let dataset = gdal::Dataset::open(raster).unwrap();
    let (cols, rows) = dataset.raster_size();
    let [_, width, _, north, _, height] = dataset.geo_transform().unwrap();
    if !dataset.spatial_ref().unwrap().is_geographic() {
        return format!("{cols} by {rows} cells of {width} m");
    }
    // The lengths of a degree on WGS 84.
    let latitude = (north + height * rows as f64 / 2.0).to_radians();
    let east_m = 111_412.84 * latitude.cos() - 93.5 * (3.0 * latitude).cos();
    let north_m = 111_132.92 - 559.82 * (2.0 * latitude).cos();
    format!("{cols} by {rows} cells of about {:.0} by {:.0} m", width * east_m, -height * north_m)
}

fn assert_every_number_is_checked(space: &Space, campaign: &str, sets: &[&str]) {
    let switches = "output={write_methods=true, keep_intermediate_rasters=true, write_report_html=false}";
    let run = space.run(campaign, &[&[switches], sets].concat());
    let folder = run["output_root"].as_str().unwrap();
    let audit = space.read(&format!("{folder}/criteria_components.jsonl"));
    let outputs = Outputs {
        manifest: space.json(&format!("{folder}/site_selection_manifest.json")),
        selected: space.rows(&format!("{folder}/selected_sites.csv")),
        rejected: space.rows(&format!("{folder}/rejected_sites.csv")),
        checks: audit.lines().map(|line| serde_json::from_str(line).unwrap()).collect(),
    };
    let methods = space.read(&format!("{folder}/review/methods.md"));
    let paragraph = methods.lines().nth(2).unwrap();
    let mut claims = outputs.claims();
    if space.path(&format!("{folder}/flow_products")).exists() {
        claims.extend([grid_claim(space, folder), "D8".to_owned()]);
    }
    // Each source is cited, and each citation has its source.
    for entry in space.read(&format!("{folder}/review/references.bib")).split('@').skip(2) {
        let key = &entry[entry.find('{').unwrap() + 1..entry.find(',').unwrap()];
        claims.push(format!(", {})", key.trim_start_matches(char::is_alphabetic)));
        assert!(paragraph.contains(claims.last().unwrap()), "{key} is not cited");
    }
    claims.sort_by_key(|claim| std::cmp::Reverse(claim.len()));
    let rest = claims.iter().fold(paragraph.to_owned(), |text, claim| text.replace(claim, " "));
    // The names of files and columns are not numbers.
    let prose: String = rest.split('`').step_by(2).collect();
    assert!(!prose.contains(|letter: char| letter.is_ascii_digit()), "{campaign}: {prose}");
    let removed = |text: &str| {
        text.split('(').filter_map(|part| part.split_once(" removed")?.0.parse::<usize>().ok()).sum::<usize>()
    };
    let told_otherwise = [
        "target_count",
        "override",
        "rejected_outside_territory",
        "rejected_no_record",
        "rejected_delineation_failed",
    ];
    let others: usize = told_otherwise.iter().map(|cause| outputs.rejected_by(cause)).sum();
    assert_eq!(removed(paragraph) + others, outputs.rejected.len(), "{campaign}");
}

#[test]
fn every_number_in_the_methods_of_an_example_is_that_of_its_outputs() {
    let mut space = Space::new();
    let _server = Mirror::serve(&mut space);
    space.copy_in("examples", "examples/");
    let names = files_below(&std::path::Path::new(PROJECT).join("examples")).into_keys();
    let local = names.filter_map(|name| Some(name.strip_suffix(".toml")?.to_owned()));
    let local: Vec<String> =
        local.filter(|name| name.starts_with("drome") && !name.ends_with("sweep")).collect();
    assert!(local.len() >= 9);
    for name in local {
        assert_every_number_is_checked(&space, &format!("examples/{name}"), &[]);
    }
    // The examples that download their data are moved to the land that the stand-in services have.
    let area = "dem_area_light={target_area_km2=100, min_area_km2=75, max_area_km2=125}";
    assert_every_number_is_checked(
        &space,
        "examples/ardennes",
        &["territory.bbox=[5.2, 44.5, 5.6, 44.8]", area],
    );
    let region = "territory={regions=[], bbox=[865000, 6375000, 915000, 6425000]}";
    let lenient = "criteria.observations.flow_station.min_record_years=1";
    assert_every_number_is_checked(&space, "examples/bretagne", &[region, lenient, "dem.margin_km=0"]);
}

/// A campaign on a table, with its limits drawn at random. Some of its values are unknown.
fn generate_campaign(space: &Space, random: &mut fastrand::Rng) -> Vec<String> {
    let mut table = "site_id,x,y,crs,area_km2,record_years,urban,rain_mm\n".to_owned();
    for site in 0..random.usize(20..60) {
        let [x, y] = [860_000 + random.u32(..55_000), 6_375_000 + random.u32(..50_000)];
        let area_km2 = random.u32(20..500);
        let mut value =
            |most: u32| if random.u8(..8) == 0 { String::new() } else { random.u32(1..most).to_string() };
        table +=
            &format!("s{site},{x},{y},EPSG:2154,{area_km2},{},{},{}\n", value(60), value(30), value(2000));
    }
    space.write("table.csv", table);
    let rules = [
        format!("{{name='rural', require='urban <= {}'}}", random.u32(15..28)),
        format!("{{name='wet', require='rain_mm / area_km2 > 0.{}', label='dry'}}", random.u32(1..9)),
        "{name='long', prefer='record_years'}".to_owned(),
    ];
    let rules: Vec<String> = rules.into_iter().filter(|_| random.u8(..4) > 0).collect();
    let optional = [
        format!("criteria.area={{mode='hard_reject', hard_min_area_km2={}, hard_max_area_km2={}}}", random.u32(20..80), random.u32(350..500)),
        format!("criteria.observations.flow_station={{mode='hard_reject', min_record_years={}}}", random.u32(3..15)),
        format!("spatial_selection.max_selected_sites={}", random.u32(2..9)),
        format!("spatial_selection.min_outlet_distance_km={}", random.u32(2..9)),
        "spatial_selection={design='representative', max_selected_sites=3, design_attributes=['ln(area_km2)', 'elevation_mean_m']}".to_owned(),
    ];
    let mut sets: Vec<String> = optional.into_iter().filter(|_| random.bool()).collect();
    sets.push(format!("criteria.rules=[{}]", rules.join(", ")));
    sets
}

#[test]
fn every_count_limit_and_column_in_the_methods_of_a_generated_campaign_is_that_of_its_outputs() {
    let space = Space::new();
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..25 {
        let sets = generate_campaign(&space, &mut random);
        assert_every_number_is_checked(&space, "table", &Vec::from_iter(sets.iter().map(String::as_str)));

        let methods = space.read("out/review/methods.md");
        let catalog = &space.rows("out/selected_sites.csv")[0];
        let (_, after_sites) = methods.split_once("`table.csv`").unwrap();
        for name in after_sites.split('`').skip(1).step_by(2).flat_map(sitesel_expression::column_names) {
            let is_given = |sentence: &str| {
                sentence.contains("given with the sites") && sentence.contains(&format!("`{name}`"))
            };
            let is_defined = methods.contains(&format!("`{name}` is ")) || methods.split(". ").any(is_given);
            assert!(is_defined && catalog.contains_key(&name), "{name}: {methods}");
        }
    }
}

#[test]
fn a_gauge_outside_the_dem_still_has_its_record() {
    let space = Space::new();
    let counted = |dem: &str| {
        space.run("gauged", &["output.write_methods=true", dem]);
        let methods = space.read("out/review/methods.md");
        methods
            .split(". ")
            .find(|sentence| sentence.starts_with("Flow series were found"))
            .unwrap()
            .to_owned()
    };
    assert_eq!(counted("dem.path=dem.tif"), counted("dem.path=west.tif"));
    assert!(space.read("out/review/methods.md").contains("could not be delineated"));
}
