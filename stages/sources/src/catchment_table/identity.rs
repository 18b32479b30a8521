//! The columns that identify, name and size the sites of a table. A name, a river or an area may be in a joined table.

use sitesel_base::Result;
use sitesel_base::ids::IdIndex;
use sitesel_base::text::key;
use sitesel_config::AreaUnit;
use sitesel_tables::areas::{self, AreaColumn, AreaKeys};
use sitesel_tables::columns;
use sitesel_tables::table::{ColumnId, Row, Table};

use super::TableSettings;
use crate::joined_tables::JoinedTable;

/// The columns of ids. A row takes its id from the first that is filled.
pub fn id_columns(table: &Table, col_id: Option<&str>) -> Result<Vec<ColumnId>> {
    let first = columns::named_or_usual(table, col_id, "input.col_id", &columns::IDS)?;
    let of_station = if col_id.is_none() { table.find("station_id") } else { None };
    Ok([first].into_iter().chain(of_station).collect())
}

/// The id of each row. It is empty if the row has none.
pub fn row_ids(table: &Table, col_id: Option<&str>) -> Result<Vec<String>> {
    let columns = id_columns(table, col_id)?;
    let id_of = |row: Row<'_>| columns.iter().find_map(|&column| row.code_in(column)).unwrap_or_default();
    Ok(table.rows().map(id_of).collect())
}

/// A table, with the row of each site.
#[derive(Clone)]
struct SiteRows<'a> {
    table: &'a Table,
    prefix: &'a str,
    rows: Vec<Option<usize>>,
}

impl<'a> SiteRows<'a> {
    fn row(&self, site: usize) -> Option<Row<'a>> {
        Some(self.table.row(self.rows[site]?))
    }

    /// The name that this table's file has for a column that the campaign names.
    fn own_name<'n>(&self, name: &'n str) -> Option<&'n str> {
        name.strip_prefix(self.prefix).filter(|name| self.table.find(name).is_some())
    }
}

pub struct IdentityColumns<'a> {
    names: Option<(SiteRows<'a>, ColumnId)>,
    rivers: Option<(SiteRows<'a>, ColumnId)>,
    areas: SiteRows<'a>,
    /// The area of a ready catchment. It wins over that of the polygon.
    own_area: Vec<AreaColumn>,
    /// The area that an agency publishes.
    published_area: Vec<AreaColumn>,
    /// The columns of `published_area` that may stand in for a ready catchment that has no polygon.
    fallback_area: Vec<AreaColumn>,
}

impl<'a> IdentityColumns<'a> {
    pub fn find(
        settings: &TableSettings,
        table: &'a Table,
        ids: &[String],
        joined: &'a [JoinedTable],
    ) -> Result<Self> {
        let mut sources = vec![SiteRows { table, prefix: "", rows: (0..ids.len()).map(Some).collect() }];
        if !joined.is_empty() {
            let index = IdIndex::of(ids.iter().map(|id| [id.as_str()]));
            for other in joined {
                let rows = other.rows_of_sites(&index, ids.len())?;
                sources.push(SiteRows { table: &other.table, prefix: &other.prefix, rows });
            }
        }

        let (areas, mut published_area) = area_columns(settings, &sources)?;
        let is_called = |area: &AreaColumn, name: &str| key(&areas.table.columns[area.column].name) == name;
        let is_own = |area: &mut AreaColumn| {
            !settings.delineate_from_outlets && (settings.col_area.is_some() || is_called(area, "area_km2"))
        };
        let own_area = published_area.extract_if(.., is_own).collect();
        let fallback_area =
            published_area.iter().copied().filter(|area| !is_called(area, "reported_area_km2")).collect();
        let names = text_column(&sources, settings.col_name.as_deref(), "input.col_name", &columns::LABELS)?;
        let rivers =
            text_column(&sources, settings.col_river.as_deref(), "input.col_river", &columns::RIVERS)?;
        Ok(Self { names, rivers, areas, own_area, published_area, fallback_area })
    }

    pub fn name(&self, site: usize) -> Option<String> {
        let (source, column) = self.names.as_ref()?;
        source.row(site)?.cell(*column).map(str::to_owned)
    }

    pub fn river(&self, site: usize) -> Option<String> {
        let (source, column) = self.rivers.as_ref()?;
        source.row(site)?.filled(*column).map(str::to_owned)
    }

    pub fn own_km2(&self, site: usize) -> Result<Option<f64>> {
        self.km2(site, &self.own_area)
    }

    pub fn reported_km2(&self, site: usize) -> Result<Option<f64>> {
        Ok(self.km2(site, &self.published_area)?.filter(|&area_km2| area_km2 > 0.0))
    }

    /// The area of a ready catchment that has neither a polygon nor an area of its own, and whether it is the very
    /// cell that gives the reported area.
    pub fn fallback_km2(&self, site: usize) -> Result<(Option<f64>, bool)> {
        let first_filled = |columns: &[AreaColumn]| {
            let mut filled =
                columns.iter().filter(|&&area| self.km2(site, &[area]).is_ok_and(|km2| km2.is_some()));
            filled.next().map(|area| area.column)
        };
        let is_reported = first_filled(&self.fallback_area) == first_filled(&self.published_area);
        Ok((self.km2(site, &self.fallback_area)?, is_reported))
    }

    fn km2(&self, site: usize, columns: &[AreaColumn]) -> Result<Option<f64>> {
        self.areas.row(site).map_or(Ok(None), |row| areas::km2(row, columns))
    }
}

/// The column that the key `setting` names, or else one with a usual name. The first of `sources` is the table of sites.
fn text_column<'a>(
    sources: &[SiteRows<'a>],
    named: Option<&str>,
    setting: &str,
    usual: &[&str],
) -> Result<Option<(SiteRows<'a>, ColumnId)>> {
    for source in sources {
        let column = match named {
            Some(name) => source.own_name(name).and_then(|name| source.table.find(name)),
            None if source.prefix.is_empty() => source.table.find_any(usual),
            None => None,
        };
        if let Some(column) = column {
            return Ok(Some((source.clone(), column)));
        }
    }
    columns::optional(sources[0].table, named, setting, &[]).map(|_| None)
}

/// The first of `sources` that has areas. One with a prefix is searched only for the column that the campaign names.
fn area_columns<'a>(
    settings: &TableSettings,
    sources: &[SiteRows<'a>],
) -> Result<(SiteRows<'a>, Vec<AreaColumn>)> {
    let keys = AreaKeys {
        column: settings.col_area.as_deref(),
        km2_per_unit: settings.area_unit.map(AreaUnit::km2),
        table: "input",
    };
    for source in sources {
        let column = keys.column.and_then(|name| source.own_name(name));
        if column.is_some() || (keys.column.is_none() && source.prefix.is_empty()) {
            let found = areas::find(source.table, &AreaKeys { column, ..keys })?;
            if !found.is_empty() {
                return Ok((source.clone(), found));
            }
        }
    }
    let table = sources[0].table;
    let none = areas::find(table, &keys)?;
    if settings.outlines_path.is_none() {
        areas::note_absence(table, &keys, id_columns(table, settings.col_id.as_deref())?[0]);
    }
    Ok((sources[0].clone(), none))
}
