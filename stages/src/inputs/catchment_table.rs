//! Reads the table of mode `delineated_catchments`. Column aliases end here.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use geo::{CoordsIter, Geometry};
use serde::Serialize;

use crate::config::InputKeys;
use crate::contract::{Context, InputFile, InputFiles, LayerFile, Stage};
use crate::io::read::layer::{Layer, POINT_COLUMNS, point_of};
use crate::io::read::table::{Row, Table};
use crate::model::site::{
    DAYS_PER_YEAR, Facts, Failure, FileColumns, InfluenceNotes, Observer, RecordLength, Site, SuppliedSites,
    Xy, station_columns,
};
use crate::spatial::crs::{Crs, LAMBERT_93, PointMover};
use crate::{Error, Result};

const ID: [&str; 2] = ["site_id", "station_id"];
const GEOMETRY_FILES: [&str; 2] = ["watershed_shp", "outlet_snap_shp"];

#[derive(Serialize)]
pub struct CatchmentTable {
    #[serde(rename = "input.catchments_csv")]
    file: InputFile,
    #[serde(rename = "input.delineate_from_outlets")]
    delineate: bool,
    /// The files that the table names and that exist, as it spells them.
    files: BTreeMap<String, InputFile>,
}

impl CatchmentTable {
    pub fn new(input: &InputKeys, tracker: &mut InputFiles<'_>) -> Result<Self> {
        let file =
            tracker.track(&input.catchments_csv.clone().unwrap_or_default(), "input.catchments_csv")?;
        let mut files = BTreeMap::new();
        if !input.delineate_from_outlets {
            let table = Table::read_csv(&file.path, &ID)?;
            for written in
                table.rows().flat_map(|row| GEOMETRY_FILES.map(|column| row.text(&[column]))).flatten()
            {
                let path = beside(&file.path, &written);
                if path.exists() && !files.contains_key(&written) {
                    files.insert(written, tracker.track(&path, "input.catchments_csv")?);
                }
            }
        }
        Ok(Self { file, delineate: input.delineate_from_outlets, files })
    }

    fn site(&self, row: Row<'_>) -> Result<(Site, Facts)> {
        let id = row.text(&ID).ok_or_else(|| row.error("has no site_id", "give every row an id"))?;
        let (outlet, crs) = point_of(row)?
            .ok_or_else(|| row.error(format!("site {id} has no coordinates"), "give every row its outlet"))?;
        let area = |column: &str| match row.number(&[column])? {
            Some(area_km2) if area_km2 < 0.0 => {
                Err(row.error(format!("{column} is negative"), "leave an unknown area blank"))
            }
            area_km2 => Ok(area_km2),
        };
        let area_km2 = area("area_km2")?;
        let reported_km2 = area("reported_area_km2")?;
        let status = row
            .text(&["status"])
            .filter(|status| !self.delineate && !status.eq_ignore_ascii_case(Failure::DELINEATED));
        let failure = status.map(|status| Failure {
            reason: row
                .text(&["failure_reason"])
                .unwrap_or_else(|| format!("the table gives the status {status}")),
            status,
        });
        let site = Site {
            id,
            label: row.text(&["site_label", "name"]),
            source: row.text(&["source"]).unwrap_or_else(|| "delineated_csv".to_owned()),
            outlet: outlet.into(),
            priority: row.number(&["priority"])?.unwrap_or(0.0),
            reported_area_km2: reported_km2
                .or(area_km2.filter(|_| self.delineate))
                .filter(|&area_km2| area_km2 > 0.0),
            cell: None,
            failure,
        };
        let file = |column: &str| row.text(&[column]).filter(|_| !self.delineate);
        let facts = Facts {
            crs,
            candidate_id: row.text(&["candidate_id"]),
            source_feature_id: row.text(&["source_feature_id"]),
            area_km2: area_km2.filter(|_| !self.delineate),
            files: FileColumns {
                outlet_shp: file("outlet_shp"),
                outlet_snap_shp: file("outlet_snap_shp"),
                watershed_tif: file("watershed_tif"),
                watershed_shp: file("watershed_shp"),
            },
            station: station(row, &site),
            station_notes: InfluenceNotes::gather(|names| row.text(names)),
            piezometer: piezometer(row),
            piezometer_count: row.optional_number(&[
                "piezometer_count",
                "nearby_piezometer_count",
                "piezometers_in_basin",
            ]),
            dam: row.flag(&["major_dam_upstream", "has_major_dam_upstream", "dam_upstream"]),
            withdrawal: row.flag(&[
                "major_withdrawal_upstream",
                "has_major_withdrawal_upstream",
                "withdrawal_upstream",
            ]),
            regulated_reach: row.flag(&[
                "major_regulated_reach",
                "has_major_regulated_reach",
                "regulated_reach",
            ]),
            geology_class: row.text(&[
                "geology_class",
                "dominant_geology",
                "lithology",
                "geology_unit",
                "brgm_code",
            ]),
            geology_source: row.text(&["geology_source"]),
            geology_fraction: row.optional_number(&["geology_area_fraction"]),
            ..Facts::default()
        };
        Ok((site, facts))
    }

    /// Reads a file that a row names, into the CRS of that row's outlet.
    fn geometry_file(
        &self,
        cx: &Context<'_>,
        written: Option<&String>,
        crs: &mut Option<String>,
        outlet: Xy,
    ) -> Result<Option<Layer>> {
        let Some(written) = written else { return Ok(None) };
        let Some(file) = self.files.get(written) else {
            cx.notice(format!(
                "{} names files that do not exist; those sites have no polygon",
                self.file.name()
            ));
            return Ok(None);
        };
        let mut layer = LayerFile::plain(file.clone()).read()?;
        // An outlet without a CRS that lies at its own polygon is in that polygon's CRS.
        let near = |shape: &Geometry| {
            geo::BoundingRect::bounding_rect(shape)
                .is_some_and(|bounds| (bounds.center().y - outlet.y).abs() <= bounds.height())
        };
        if crs.is_none() && layer.shapes.iter().flatten().any(near) {
            *crs = layer.crs.as_ref().map(|crs| crs.name.clone());
        }
        layer.reproject(&Crs::parse(crs.as_deref().unwrap_or(LAMBERT_93))?)?;
        Ok(Some(layer))
    }
}

impl Stage for CatchmentTable {
    const NAME: &str = "catchment_table";
    const VERSION: u32 = 2;
    type Inputs = ();
    type Output = SuppliedSites;

    fn run(&self, _: &(), cx: &Context<'_>) -> Result<()> {
        let table = Table::read_csv(&self.file.path, &ID)?;
        table.require(&POINT_COLUMNS.map(|columns| columns.0), None)?;
        table.require(&POINT_COLUMNS.map(|columns| columns.1), None)?;
        let mut sites = Vec::new();
        let mut all_facts = Vec::new();
        let mut polygons = Vec::new();
        let mut seen = HashMap::new();
        let wgs84 = Crs::wgs84()?;
        let mut checker = PointMover::new(&wgs84);
        for row in table.rows() {
            let (site, mut facts) = self.site(row)?;
            if let Some(first) = seen.insert(site.id.to_lowercase(), row) {
                return Err(row.error(
                    format!("duplicate site_id {:?}, already used on {}", site.id, first.place()),
                    "give each row its own id; case does not tell ids apart",
                ));
            }
            let basin =
                self.geometry_file(cx, facts.files.watershed_shp.as_ref(), &mut facts.crs, site.outlet)?;
            polygons.push(basin.map(|layer| layer.dissolve()).transpose()?);
            let snapped =
                self.geometry_file(cx, facts.files.outlet_snap_shp.as_ref(), &mut facts.crs, site.outlet)?;
            facts.snapped = snapped
                .and_then(|layer| Some(layer.shapes.iter().flatten().next()?.coords_iter().next()?.into()));
            if let Some(crs) = &facts.crs {
                checker.point(crs, site.outlet.coord()).map_err(|error| row.error(&error, error.remedy()))?;
            }
            sites.push(site);
            all_facts.push(facts);
        }
        if sites.is_empty() {
            return Err(Error::in_file(&self.file.path, "has a header but no rows", "add one row per site"));
        }
        table.notices().into_iter().for_each(|notice| cx.notice(notice));
        cx.save(SuppliedSites::SITES, &sites)?;
        cx.save(SuppliedSites::FACTS, &all_facts)?;
        cx.save(SuppliedSites::POLYGONS, (&polygons, None))
    }
}

fn beside(table: &Path, written: &str) -> PathBuf {
    table.parent().unwrap_or(Path::new("/")).join(written.replace('\\', "/"))
}

fn position(row: Row<'_>, x: &[impl AsRef<str>], y: &[impl AsRef<str>]) -> Option<Xy> {
    Some(Xy { x: row.optional_number(x)?, y: row.optional_number(y)? })
}

fn station(row: Row<'_>, site: &Site) -> Observer {
    let id = row.text(&station_columns("id"));
    let values = row.optional_number(&["n_records", "flow_station_n_records"]);
    let years = row.optional_number(&[
        "record_years",
        "flow_station_record_years",
        "station_record_years",
        "flow_station_record_year_count",
    ]);
    let distance_km = row.optional_number(&[
        "station_to_outlet_distance_km",
        "flow_station_distance_km",
        "hydro_station_distance_km",
        "flow_station_to_outlet_distance_km",
    ]);
    let own_position = position(row, &station_columns("x"), &station_columns("y"));
    // A gauged site with neither a position nor a distance stands at its own outlet.
    let is_gauge = id.is_some() || ["station_outlets", "hubeau_hydrometrie"].contains(&site.source.as_str());
    Observer {
        label: row.text(&station_columns("label")),
        source: row.text(&station_columns("source")),
        position: own_position.or((is_gauge && distance_km.is_none()).then_some(site.outlet)),
        crs: row
            .text(&station_columns("crs"))
            .or_else(|| row.text(&["source_location_crs"]))
            .filter(|_| own_position.is_some()),
        record: RecordLength {
            years: years.or(values.map(|days| days / DAYS_PER_YEAR)),
            values,
            quality: row.text(&station_columns("quality_status")),
            ..RecordLength::default()
        },
        distance_km,
        inside: row.flag(&[
            "station_inside_or_at_outlet",
            "flow_station_inside_or_at_outlet",
            "station_inside_basin",
            "flow_station_inside_basin",
        ]),
        id,
        ..Observer::default()
    }
}

fn piezometer(row: Row<'_>) -> Observer {
    let years = row.optional_number(&["piezometer_record_years", "piezometer_record_year_count"]);
    Observer {
        id: row.text(&["piezometer_id", "nearest_piezometer_id"]),
        label: row.text(&["piezometer_label"]),
        source: row.text(&["piezometer_source"]),
        position: position(row, &["piezometer_x"], &["piezometer_y"]),
        crs: row.text(&["piezometer_crs"]),
        record: RecordLength {
            years,
            quality: row.text(&["piezometer_quality_status"]),
            ..RecordLength::default()
        },
        distance_km: row.optional_number(&[
            "piezometer_distance_km",
            "nearest_piezometer_distance_km",
            "piezometer_to_outlet_distance_km",
        ]),
        inside: row.flag(&["piezometer_inside_basin", "has_piezometer_inside_basin"]),
        ..Observer::default()
    }
}
