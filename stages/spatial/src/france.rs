//! The regions and departments of mainland France and Corsica.

use geo::{BoundingRect, Intersects, MultiPolygon, Polygon, Rect};
use sitesel_base::text::{nearest, words};

use crate::packed_lines;

pub const CREDIT: &str = "Administrative outlines: IGN ADMIN EXPRESS, Licence Ouverte 2.0";

const OUTLINES: &str = include_str!("../data/departments.tsv");

const REGIONS: [(&str, &str, &str); 13] = [
    ("11", "Ile-de-France", "75 77 78 91 92 93 94 95"),
    ("24", "Centre-Val-de-Loire", "18 28 36 37 41 45"),
    ("27", "Bourgogne-Franche-Comte", "21 25 39 58 70 71 89 90"),
    ("28", "Normandie", "14 27 50 61 76"),
    ("32", "Hauts-de-France", "02 59 60 62 80"),
    ("44", "Grand-Est", "08 10 51 52 54 55 57 67 68 88"),
    ("52", "Pays-de-la-Loire", "44 49 53 72 85"),
    ("53", "Bretagne", "22 29 35 56"),
    ("75", "Nouvelle-Aquitaine", "16 17 19 23 24 33 40 47 64 79 86 87"),
    ("76", "Occitanie", "09 11 12 30 31 32 34 46 48 65 66 81 82"),
    ("84", "Auvergne-Rhone-Alpes", "01 03 07 15 26 38 42 43 63 69 73 74"),
    ("93", "Provence-Alpes-Cote-d-Azur", "04 05 06 13 83 84"),
    ("94", "Corse", "2A 2B"),
];

const OVERSEAS: [&str; 11] = [
    "guadeloupe",
    "martinique",
    "guyane",
    "la reunion",
    "reunion",
    "mayotte",
    "971",
    "972",
    "973",
    "974",
    "976",
];
const OVERSEAS_REGION_CODES: [&str; 5] = ["01", "02", "03", "04", "06"];

/// A problem and its remedy.
pub type Unknown = (String, String);

/// The form in which names and codes are compared: plain words, or a code padded to two characters.
fn normalise(typed: &str) -> String {
    let text = words(typed);
    if text.starts_with(|first: char| first.is_ascii_digit()) {
        format!("{:0>2}", text.trim_start_matches('0'))
    } else {
        text
    }
}

fn unknown(kind: &str, typed: &str, overseas: bool, names: Vec<&str>) -> Unknown {
    if overseas {
        let remedy = "use `territory.mode = \"bbox\"` or \"polygon_file\", with `dem.source = \
                      \"copernicus\"` or a local `dem.path`";
        return (
            format!("{typed:?} is overseas; the built-in outlines cover mainland France and Corsica"),
            remedy.to_owned(),
        );
    }
    let remedy = nearest(typed, names).map_or_else(
        || format!("give the name or the INSEE code of a French {kind}"),
        |name| format!("did you mean {name:?}?"),
    );
    (format!("unknown {kind} {typed:?}"), remedy)
}

/// The usual spelling of a region given by name or INSEE code.
pub fn region(typed: &str) -> Result<&'static str, Unknown> {
    let key = normalise(typed);
    let found = REGIONS.iter().find(|(code, name, _)| *code == key || words(name) == key);
    let overseas = OVERSEAS.contains(&key.as_str()) || OVERSEAS_REGION_CODES.contains(&key.as_str());
    found
        .map(|region| region.1)
        .ok_or_else(|| unknown("region", typed, overseas, REGIONS.map(|region| region.1).to_vec()))
}

/// The INSEE code of a department given by name or code.
pub fn department(typed: &str) -> Result<&'static str, Unknown> {
    let key = normalise(typed);
    let found = departments()
        .find(|department| department.code.eq_ignore_ascii_case(&key) || words(department.name) == key);
    let names = || departments().map(|department| department.name).collect();
    found
        .map(|department| department.code)
        .ok_or_else(|| unknown("department", typed, OVERSEAS.contains(&key.as_str()), names()))
}

/// The departments of regions spelt as [`region`] gives them.
pub fn departments_of(regions: &[String]) -> Vec<String> {
    let chosen = REGIONS.iter().filter(|(_, name, _)| regions.iter().any(|region| region == name));
    chosen.flat_map(|(_, _, codes)| codes.split(' ').map(str::to_owned)).collect()
}

pub struct Department {
    pub code: &'static str,
    name: &'static str,
    encoded: &'static str,
}

pub fn departments() -> impl Iterator<Item = Department> {
    OUTLINES.lines().filter_map(|line| {
        let (code, rest) = line.split_once('\t')?;
        let (name, encoded) = rest.split_once('\t')?;
        Some(Department { code, name, encoded })
    })
}

impl Department {
    /// The department's outline in Lambert-93, simplified to about 500 m.
    pub fn outline(&self) -> MultiPolygon {
        let polygon = |field: &str| {
            let mut rings = field.split(' ').map(packed_lines::decode);
            Some(Polygon::new(rings.next()?, rings.collect()))
        };
        self.encoded.split('\t').filter_map(polygon).collect()
    }

    pub fn meets(&self, bounds: Rect) -> bool {
        let outline = self.outline();
        outline.bounding_rect().is_some_and(|envelope| envelope.intersects(&bounds))
            && outline.intersects(&bounds)
    }
}

#[cfg(test)]
mod tests {
    use geo::Area;

    use super::*;

    #[test]
    fn names_match_without_case_or_accents_and_typos_get_a_suggestion() {
        assert_eq!(region("provence-alpes-CÔTE d'azur"), Ok("Provence-Alpes-Cote-d-Azur"));
        assert_eq!(["035", "2a", "drome", "7"].map(department), ["35", "2A", "26", "07"].map(Ok));
        assert_eq!(region("Bretange").unwrap_err().1, "did you mean \"Bretagne\"?");
        assert!(department("974").unwrap_err().1.contains("copernicus"));
    }

    #[test]
    fn the_regions_share_out_all_departments_which_cover_france() {
        let mut listed = departments_of(&REGIONS.map(|region| region.1.to_owned()));
        listed.sort();
        assert_eq!(listed, departments().map(|department| department.code).collect::<Vec<_>>());
        let area_km2: f64 = departments().map(|department| department.outline().unsigned_area() / 1e6).sum();
        assert!((540_000.0..555_000.0).contains(&area_km2), "{area_km2}");
    }
}
