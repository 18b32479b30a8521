//! Hub'Eau hydrométrie v2: the French gauges.

use std::collections::HashSet;
use std::sync::Mutex;
use std::time::Duration;

use geo::Coord;
use jiff::ToSpan;
use jiff::civil::Date;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sitesel_base::Result;
use sitesel_base::download::{Download, Progress};

use crate::http::{Service, escape, excerpt};
use crate::store::Store;

static SERVICE: Service = Service {
    name: "Hub'Eau",
    variable: "SITESEL_HUBEAU_URL",
    address: "https://hubeau.eaufrance.fr/api/v2/hydrometrie",
    interval: Duration::from_millis(200),
    patience: Duration::from_secs(30),
    last_request: Mutex::new(None),
};
const CREDIT: &str = "Stations: Hub'Eau and the producers of the French hydrometric network, Licence Ouverte";

pub const STATIONS: &str = "Hub'Eau station list";
pub const SITES: &str = "Hub'Eau site list";
/// The daily and the monthly mean flow.
pub const DAILY: &str = "QmnJ";
pub const MONTHLY: &str = "QmM";
/// The service's cursor is not known to pass 20,000 rows, and this many years of days stay below that.
const YEARS_PER_REQUEST: i16 = 50;
/// The `code_qualification` of a doubtful value.
const DOUBTFUL: i64 = 12;
/// The quantities whose records can be counted.
pub const PRODUCTS: [&str; 8] = ["QmnJ", "QmM", "QINnJ", "QINM", "QIXnJ", "QixM", "HIXnJ", "HIXM"];

#[derive(Serialize, Deserialize)]
struct Page<T> {
    count: usize,
    next: Option<String>,
    data: Vec<T>,
}

fn parse_page<T: DeserializeOwned>(body: &[u8]) -> std::result::Result<Page<T>, String> {
    serde_json::from_slice(body)
        .map_err(|cause| format!("its answer is not a page of results ({cause}): {}", excerpt(body)))
}

#[derive(Serialize, Deserialize)]
pub struct StationRow {
    pub code_station: String,
    pub code_site: Option<String>,
    pub libelle_station: Option<String>,
    pub libelle_cours_eau: Option<String>,
    longitude_station: Option<f64>,
    latitude_station: Option<f64>,
    coordonnee_x_station: Option<f64>,
    coordonnee_y_station: Option<f64>,
    code_projection: Option<i64>,
    date_ouverture_station: Option<String>,
    date_fermeture_station: Option<String>,
    pub influence_locale_station: Option<i64>,
    pub commentaire_influence_locale_station: Option<String>,
    pub commentaire_station: Option<String>,
}

impl StationRow {
    /// Longitude and latitude. Under projection code 31 the service gives them swapped.
    pub fn position(&self) -> Option<Coord> {
        let (x, y) = self.longitude_station.zip(self.latitude_station)?;
        let point = if self.code_projection == Some(31) {
            self.native().unwrap_or(Coord { x: y, y: x })
        } else {
            Coord { x, y }
        };
        Some(point).filter(|&point| sitesel_spatial::crs::looks_like_degrees(point))
    }

    pub fn lambert_93(&self) -> Option<Coord> {
        self.native().filter(|_| self.code_projection == Some(26))
    }

    fn native(&self) -> Option<Coord> {
        self.coordonnee_x_station.zip(self.coordonnee_y_station).map(Coord::from)
    }

    pub fn in_service_during(&self, (start, end): (Date, Date)) -> bool {
        let day = |text: &Option<String>| sitesel_base::dates::parse(text.as_deref()?);
        day(&self.date_ouverture_station).is_none_or(|opened| opened <= end)
            && day(&self.date_fermeture_station).is_none_or(|closed| closed >= start)
    }
}

/// Only sites carry the area and the general influence.
#[derive(Serialize, Deserialize)]
pub struct SiteRow {
    pub code_site: String,
    pub surface_bv: Option<f64>,
    pub influence_generale_site: Option<i64>,
    pub commentaire_influence_generale_site: Option<String>,
}

#[derive(Deserialize)]
struct SeriesRow {
    date_obs_elab: Option<String>,
    code_station: Option<String>,
    resultat_obs_elab: Option<f64>,
    code_qualification: Option<i64>,
}

/// One value of a series.
#[derive(Serialize, Deserialize)]
pub struct FlowRow {
    pub day: Date,
    pub flow_ls: Option<f64>,
    pub is_doubtful: bool,
}

/// The size of a series.
#[derive(Default, Serialize, Deserialize)]
pub struct SeriesCount {
    pub values: usize,
    pub first_day: Option<String>,
}

pub struct Hubeau<'a> {
    pub store: &'a Store,
    pub progress: Progress<'a>,
}

impl Hubeau<'_> {
    pub fn stations(&self) -> Result<(Vec<StationRow>, Download)> {
        self.list(STATIONS, "stations", |row: &StationRow| row.code_station.clone())
    }

    pub fn sites(&self) -> Result<(Vec<SiteRow>, Download)> {
        self.list(SITES, "sites", |row: &SiteRow| row.code_site.clone())
    }

    /// A whole national list, sorted by code so that the same rows give the same bytes.
    fn list<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        path: &str,
        code: fn(&T) -> String,
    ) -> Result<(Vec<T>, Download)> {
        let download = self.store.obtain(name, &SERVICE, CREDIT, || {
            let mut url = format!("{}/referentiel/{path}?format=json&size=10000", SERVICE.base());
            let mut rows = Vec::new();
            let announced = loop {
                let Page { count, next, data } =
                    self.store.page(name, &url, || SERVICE.get(&url, parse_page::<T>))?;
                let last = data.is_empty() || rows.len() + data.len() >= count;
                rows.extend(data);
                (self.progress)(name, rows.len() as u64, Some(count as u64));
                match next.filter(|_| !last) {
                    Some(next) => url = SERVICE.follow(&url, &next)?,
                    None => break count,
                }
            };
            let received = rows.len();
            rows.sort_by_cached_key(code);
            rows.dedup_by_key(|row| code(row));
            // A few codes are listed twice; many more means that a page was repeated.
            if announced == 0 || received != announced || rows.len() < announced - announced / 50 {
                self.store.forget_pieces(name);
                return Err(SERVICE.failure(format!(
                    "its list of {path} is empty or incomplete: {} of {announced} rows",
                    rows.len()
                )));
            }
            self.store.put_json(&rows)
        })?;
        Ok((self.store.json(&download)?, download))
    }

    /// Asks for one row and reads the total, rather than downloading the series.
    pub fn count(&self, station: &str, product: &str, window: Option<(Date, Date)>) -> Result<SeriesCount> {
        let dates = window
            .map(|(start, end)| format!("&date_debut_obs_elab={start}&date_fin_obs_elab={end}"))
            .unwrap_or_default();
        let during = window.map(|(start, end)| format!(" from {start} to {end}")).unwrap_or_default();
        let download = self.store.obtain(
            &format!("Hub'Eau count of {product} at {station}{during}"),
            &SERVICE,
            CREDIT,
            || {
                let url = format!(
                    "{}/obs_elab?code_entite={}&grandeur_hydro_elab={}&size=1{dates}",
                    SERVICE.base(),
                    escape(station),
                    escape(product)
                );
                self.store.put_json(&SERVICE.get(&url, parse_count)?)
            },
        )?;
        self.store.json(&download)
    }

    /// The values of a station within a window. It has none before `first`.
    pub fn series(
        &self,
        station: &str,
        product: &str,
        first: Date,
        window: Option<(Date, Date)>,
    ) -> Result<(Vec<FlowRow>, Download)> {
        let during = window.map(|(start, end)| format!(" from {start} to {end}")).unwrap_or_default();
        let name = format!("Hub'Eau series of {product} at {station}{during}");
        let download = self.store.obtain(&name, &SERVICE, CREDIT, || {
            let today = jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::now()).date();
            let (mut start, last) =
                window.map_or((first, today), |(start, end)| (start.max(first), end.min(today)));
            let mut rows = Vec::new();
            while start <= last {
                let next = start.saturating_add(YEARS_PER_REQUEST.years());
                let end = next.saturating_sub(1.day()).min(last);
                rows.extend(self.values_between(station, product, start, end)?);
                start = next;
            }
            self.store.put_json(&rows)
        })?;
        Ok((self.store.json(&download)?, download))
    }

    fn values_between(&self, station: &str, product: &str, start: Date, end: Date) -> Result<Vec<FlowRow>> {
        let mut url = format!(
            "{}/obs_elab?code_entite={}&grandeur_hydro_elab={}&size=20000&date_debut_obs_elab={start}&date_fin_obs_elab={end}",
            SERVICE.base(),
            escape(station),
            escape(product)
        );
        let mut rows = Vec::new();
        let announced = loop {
            let Page { count, next, data } = SERVICE.get(&url, parse_page::<SeriesRow>)?;
            let is_last = data.is_empty() || rows.len() + data.len() >= count;
            rows.extend(data);
            match next.filter(|_| !is_last) {
                Some(next) => url = SERVICE.follow(&url, &next)?,
                None => break count,
            }
        };
        let received = rows.len();
        let flows: Vec<FlowRow> = rows.into_iter().filter_map(|row| row.of_station(station)).collect();
        let days: HashSet<Date> = flows.iter().map(|row| row.day).collect();
        // A day that comes twice means that a page was repeated, and so that another is missing.
        if received != announced || days.len() < flows.len() - flows.len() / 50 {
            return Err(SERVICE.failure(format!(
                "its series of {station} is incomplete: {} of {announced} rows",
                days.len()
            )));
        }
        Ok(flows)
    }
}

impl SeriesRow {
    /// `None` for a row of the station's site, or of another station.
    fn of_station(self, station: &str) -> Option<FlowRow> {
        self.code_station.filter(|code| code == station)?;
        Some(FlowRow {
            day: sitesel_base::dates::parse(&self.date_obs_elab?)?,
            flow_ls: self.resultat_obs_elab,
            is_doubtful: self.code_qualification == Some(DOUBTFUL),
        })
    }
}

fn parse_count(body: &[u8]) -> std::result::Result<SeriesCount, String> {
    let page = parse_page::<SeriesRow>(body)?;
    Ok(SeriesCount {
        values: page.count,
        first_day: page.data.into_iter().next().and_then(|row| row.date_obs_elab),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs the recorded responses under SITESEL_REAL_DATA"]
    fn recorded_bodies_are_read() {
        let folder = std::path::PathBuf::from(std::env::var("SITESEL_REAL_DATA").expect("SITESEL_REAL_DATA"))
            .join("responses/hubeau");
        let body = |name: &str| std::fs::read(folder.join(name)).unwrap();
        let blois = parse_page::<StationRow>(&body("stations_K447001001.json")).unwrap().data.remove(0);
        assert_eq!(
            (blois.position().unwrap().x, blois.lambert_93().unwrap().x, blois.influence_locale_station),
            (1.335147948, 574873.0, Some(3))
        );
        let first = parse_count(&body("obs_elab_first_page.json")).unwrap();
        assert!(first.values > 40_000 && first.first_day.unwrap().starts_with("1900"));
        assert_eq!(parse_count(&body("obs_elab_empty.json")).unwrap().values, 0);
        assert_eq!(parse_count(&body("obs_elab_three_days.json")).unwrap().values, 3);
        let day = parse_page::<SeriesRow>(&body("obs_elab_three_days.json")).unwrap().data.remove(0);
        let day = day.of_station("1011000101").unwrap();
        assert_eq!(
            (day.day.to_string().as_str(), day.flow_ls, day.is_doubtful),
            ("2025-01-01", Some(764.0), false)
        );
        assert!(parse_count(&body("obs_elab_count_only.json")).unwrap().values > 3);
        assert!(
            parse_count(&body("error_400.json")).is_err() && parse_count(&body("error_503.html")).is_err()
        );
        assert!(!excerpt(&body("error_503.html")).contains('<'));
    }
}
